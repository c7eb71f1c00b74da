"""The glossary keeps the form that the report page reads, and explains what a student meets."""

import re

import pytest
from harness import ROOT

DOCS = ROOT / "docs"
FOR_STUDENTS = [DOCS / "guides/concepts.md", *sorted(DOCS.glob("lessons/*.md"))]
KNOWN_FROM_IP = {"IP", "UDP", "IETF"}


def terms():
    lines = (DOCS / "guides/glossary.md").read_text().splitlines()
    for row in lines:
        if row.startswith("|") and row not in ("| term | meaning |", "| --- | --- |"):
            cells = re.fullmatch(r"\| ([^|`\[*]+) \| [^|]+\. \|", row)
            assert cells, row
            yield from cells[1].split(", ")


def abbreviations_in(page):
    """The words of its prose that have two capitals, such as E-NNI and PathErr, in the singular."""
    prose = re.sub(r"^```.*?^```|`[^`]*`|\]\(.*?\)", " ", page.read_text(), flags=re.M | re.S)
    prose = re.sub(r"^Paper: .*", "", prose, flags=re.M)
    words = re.findall(r"\b[A-Z][\w-]*[A-Z]\w*", prose)
    # A final number makes it the name of a node, such as LSR1.
    return {re.sub(r"(?<=[A-Z])s$", "", word) for word in words if not word[-1].isdigit()}


def test_no_term_is_explained_twice():
    listed = list(terms())
    assert "E-NNI" in listed
    assert [term for term in listed if listed.count(term) > 1] == []


@pytest.mark.parametrize("page", FOR_STUDENTS, ids=lambda path: path.stem)
def test_every_abbreviation_is_explained(page):
    used = abbreviations_in(page)
    assert used
    assert used - set(terms()) - KNOWN_FROM_IP == set()
