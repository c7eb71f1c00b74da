"""The manual hangs together: its links lead somewhere, and each page is in its proper part."""

import re

import pytest

from harness import ROOT, SHIPPED_LABS

README = ROOT / "README.md"
DOCS = ROOT / "docs"
PAGES = sorted(DOCS.rglob("*.md"))

# The README has a table for each part. A page's folder, or else its name, says where it belongs.
PARTS = {
    "lessons and guides": {"lessons", "guides"},
    "reference": {"reference", "papers.md"},
    "internals": {"internals"},
}


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)


def links(page):
    """Each link that stays inside the project, as its file and its anchor."""
    for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in target:
            path, _, anchor = target.partition("#")
            yield ((page.parent / path).resolve() if path else page), anchor


def pages_in(part):
    return [page for page in PAGES if page.relative_to(DOCS).parts[0] in PARTS[part]]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_to_files_and_headings():
    broken = [
        (page.name, path.name, anchor)
        for page in [README, *PAGES]
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


def test_each_page_is_in_one_part():
    assert sorted(page for part in PARTS for page in pages_in(part)) == PAGES


@pytest.mark.parametrize("part", PARTS)
def test_the_readme_lists_each_page_under_its_part(part):
    [table] = re.findall(rf"^\| {part} \| \|\n(?:\|.*\n)+", README.read_text(), re.M)
    listed = [ROOT / target for target in re.findall(r"\]\(([^)]+)\)", table)]
    assert sorted(listed) == pages_in(part)


def test_no_guide_or_lesson_needs_the_internals():
    needs = [
        (page.name, name)
        for page in pages_in("lessons and guides")
        for name in re.findall(r"\binternals/[\w.-]*", page.read_text())
    ]
    assert needs == []


def test_the_readme_lists_every_lab():
    assert [lab for lab in SHIPPED_LABS if f"`{lab}`" not in README.read_text()] == []


def test_files_of_the_source_that_the_manual_names_exist():
    folders = "ci|docs|emu|lib|nodes|ovs-glue|pcap-tools|tests|topologies"
    missing = [
        (page.name, name)
        for page in [README, *PAGES]
        for name in re.findall(rf"`((?:{folders})/[a-z0-9_./-]*)`", prose(page))
        if not (ROOT / name).exists()
    ]
    assert missing == []


def names_of_tests(kind):
    """What `make test-KIND ONLY=word` looks for the word in."""
    folder = ROOT / "tests" / kind
    if kind == "e2e":
        files = list(folder.rglob("test_*.py"))
        source = "".join(path.read_text() for path in files)
        return [path.name for path in files] + re.findall(r"^def (test_\w+)", source, re.M)
    source = "".join(path.read_text() for path in folder.rglob("*.c"))
    return [".".join(name) for name in re.findall(r"^TEST\((\w+),\s+(\w+)\)", source, re.M)]


def test_the_page_on_the_papers_names_labs_and_tests_that_exist():
    known = {kind: names_of_tests(kind) for kind in ("unit", "sim", "e2e")}
    page = (DOCS / "papers.md").read_text()
    rows = re.findall(r"^\|.*\|(.*)\|(.*)\|$", page, re.M)
    assert rows
    for labs, tests in rows:
        assert set(re.findall(r"`([\w-]+)`", labs.split("with")[0])) <= set(SHIPPED_LABS)
        for name, mark in re.findall(r"`([a-z0-9_.]+)`(?=[^(]*(?:\((\w+)\))?)", tests):
            kind = "e2e" if name.startswith("test_") else mark
            assert any(each.startswith(name) for each in known[kind]), f"{name} ({kind})"
