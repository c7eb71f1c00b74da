"""Types the commands of each lesson and example, and finds the lines that the page promises."""

import os
import re
import subprocess

import pytest
from harness import ASONLAB, PATIENCE, ROOT

DOCS = ROOT / "docs"
LESSONS = sorted(path.stem for path in DOCS.glob("lessons/*.md") if path.stem != "README")
EXAMPLES = [f"guides/{page}" for page in "faults messages own-node running-labs trace".split()] + [
    f"reference/{page}"
    for page in "bgp discovery lmp obgp ponni recovery routing signalling".split()
]


def commands_in(page):
    """Each command, with the lines under it."""
    for block in re.findall(r"^```console\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        for part in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            command, *lines = part.splitlines()
            yield command, lines


def pattern_of(line):
    return ".*".join(re.escape(part) for part in " ".join(line.split()).split("…"))


def test_the_index_lists_every_lesson():
    index = (DOCS / "lessons/README.md").read_text()
    assert sorted(re.findall(r"^\| \[.*?\]\((.*?)\.md\)", index, re.MULTILINE)) == LESSONS


@pytest.mark.privileged
@pytest.mark.parametrize("page", [f"lessons/{lesson}" for lesson in LESSONS] + EXAMPLES)
def test_the_commands_print_what_the_page_says(cli, page):
    commands = list(commands_in((DOCS / f"{page}.md").read_text()))
    assert commands
    environment = {**cli.environment, "PATH": f"{ASONLAB.parent}:{os.environ['PATH']}"}
    for command, promised in commands:
        result = subprocess.run(
            command,
            shell=True,
            cwd=cli.folder,
            env=environment,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        refused = any(line.startswith("asonlab: ") for line in promised)
        assert result.returncode == int(refused), command + result.stderr
        assert "warning" not in result.stderr, command + result.stderr
        output = result.stderr if refused else result.stdout
        printed = [" ".join(line.split()) for line in output.splitlines()]
        for line in promised:
            assert any(re.fullmatch(pattern_of(line), each) for each in printed), (command, line)
    assert cli.json("ls") == []
