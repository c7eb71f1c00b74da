"""Types the commands of every console block in the manual, and finds the lines that it promises."""

import math
import os
import re
import shutil
import subprocess

import pytest
from harness import ASONLAB, PATIENCE, ROOT, may_start_real_lab

DOCS = ROOT / "docs"
LESSONS = sorted(path.stem for path in DOCS.glob("lessons/*.md") if path.stem != "README")
SCREEN_COLUMNS, SCREEN_ROWS = 100, 30

# A block with such a command needs a person or another machine, or changes this one.
NOT_FOR_A_TEST = re.compile(
    r"^\$ (make|sudo|ssh|export)\b|^\$ .*(~|asonlab (shell|view|wireshark)\b)", re.MULTILINE
)


def text_of(page):
    return (DOCS / f"{page}.md").read_text()


def commands_in(text):
    """Each command, with the lines under it."""
    for block in re.findall(r"^```console\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if NOT_FOR_A_TEST.search(block):
            continue
        for part in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            command, *lines = part.splitlines()
            yield command, lines


def starts_a_real_lab(page):
    return any(
        may_start_real_lab(words.split())
        for command, _ in commands_in(text_of(page))
        for words in re.findall(r"\basonlab ([^&|;#]*)", command)
    )


def pages_with_commands():
    pages = sorted(str(path.relative_to(DOCS).with_suffix("")) for path in DOCS.rglob("*.md"))
    for page in ["../README", *pages]:
        if any(commands_in(text_of(page))):
            yield pytest.param(page, marks=[pytest.mark.privileged] * starts_a_real_lab(page))


def pattern_of(line):
    return ".*".join(re.escape(part) for part in " ".join(line.split()).split("…"))


def test_the_index_lists_every_lesson():
    index = text_of("lessons/README")
    assert sorted(re.findall(r"^\| \[.*?\]\((.*?)\.md\)", index, re.MULTILINE)) == LESSONS


@pytest.mark.parametrize("lesson", LESSONS)
def test_a_lesson_needs_no_privileges_and_answers_its_questions(lesson):
    assert not starts_a_real_lab(f"lessons/{lesson}")
    text = text_of(f"lessons/{lesson}")
    parts = re.search(r"^## Questions$(.*?)<details>(.*?)</details>", text, re.M | re.S).groups()
    questions, answers = (re.findall(r"^\d+\. ", part, re.MULTILINE) for part in parts)
    assert questions and questions == answers


def rows_on_a_screen(text):
    return sum(max(1, math.ceil(len(line) / SCREEN_COLUMNS)) for line in text.splitlines())


@pytest.mark.parametrize("page", pages_with_commands())
def test_the_commands_print_what_the_page_says(cli, page):
    environment = {**cli.environment, "PATH": f"{ASONLAB.parent}:{os.environ['PATH']}"}
    is_lesson = page.startswith("lessons/")
    if is_lesson:
        shutil.copytree(DOCS / "lessons/exercises", cli.folder, dirs_exist_ok=True)
    for command, promised in commands_in(text_of(page)):
        result = subprocess.run(
            command,
            shell=True,
            cwd=cli.folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        refused = any(line.startswith("asonlab: ") for line in promised)
        fails = refused or "# fails" in command
        assert result.returncode == int(fails), command + result.stderr
        assert "warning" not in result.stderr, command + result.stderr
        output = result.stderr if refused else result.stdout
        printed = [" ".join(line.split()) for line in output.splitlines()]
        if is_lesson:
            assert rows_on_a_screen(result.stdout + result.stderr) <= SCREEN_ROWS, command
            # A lesson tells a story, so its lines must also come in the order given.
            printed = iter(printed)
        for line in promised:
            found = any(re.fullmatch(pattern_of(line), each) for each in printed)
            assert found, f"{command} did not print {line!r}:\n{output}"
    assert cli.json("ls") == []
