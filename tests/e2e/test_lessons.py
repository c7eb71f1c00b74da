"""Types each lesson's commands, and finds the lines that the lesson says they print."""

import os
import re
import subprocess

import pytest
from harness import ASONLAB, PATIENCE, ROOT

FOLDER = ROOT / "docs" / "lessons"
LESSONS = sorted(path.name for path in FOLDER.glob("*.md") if path.name != "README.md")


def commands_in(page):
    """Each command, with the lines under it."""
    for block in re.findall(r"^```console\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        for part in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            command, *lines = part.splitlines()
            yield command, lines


def pattern_of(line):
    return ".*".join(re.escape(part) for part in " ".join(line.split()).split("…"))


@pytest.mark.parametrize("lesson", LESSONS)
def test_the_commands_print_what_the_lesson_says(cli, lesson):
    commands = list(commands_in((FOLDER / lesson).read_text()))
    assert commands and f"({lesson})" in (FOLDER / "README.md").read_text()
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
        assert result.returncode == 0 and "warning" not in result.stderr, command + result.stderr
        printed = [" ".join(line.split()) for line in result.stdout.splitlines()]
        for line in promised:
            assert any(re.fullmatch(pattern_of(line), each) for each in printed), (command, line)
    assert cli.json("ls") == []
