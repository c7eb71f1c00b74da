"""Each lesson's exercise fails as it is shipped, and passes with the lesson's own solution."""

import re

import pytest
from harness import ROOT

FOLDER = ROOT / "docs/lessons"
LESSONS = sorted(path.stem for path in FOLDER.glob("*.md") if path.stem != "README")

# A slip in the solved file: the right text, the wrong one, and the title of a test that objects.
WRONG_ANSWERS = [
    ("first-call", '"channels": 2', '"channels": 8', "no channel for a third call"),
    ("first-call", '"channels": 2', '"channels": 1', "a channel for a second call"),
    ("first-call", '["t2", "t3"]', '["t1", "t3"]', "joins t2 to t3"),
    ("faults", '"metric": 2, "srlg": [1]', '"metric": 2, "srlg": [2]', "avoids that route's duct"),
    ("faults", '"metric": 2, "srlg": [1]', '"metric": 9', "the metrics are unchanged"),
    ("interworking", '"model": "gmpls-overlay"', '"model": "gmpls-peer"', "middle:"),
    ("interworking", '"model": "gmpls-peer"', '"model": "gmpls-overlay"', "east:"),
    ("discovery", '"concurrent"', '"in-band"', "no Test is sent inside a fibre"),
    ("discovery", '"concurrent"', '"parallel", "retry_limit_ms": 20', "within a second"),
    ("peer-model", "fa2 east north", "fa2 east west", "from east to north"),
    ("ponni", ', "leader_priority": 1', "", "e2 leads east"),
    ("ponni", '"subnetwork": "east" },\n"e2"', '"poar": true },\n"e2"', "neither e1 nor e3"),
    ("obgp", '"as2" },\n"g3"', '"as2", "converts": true },\n"g3"', "only one gateway converts"),
    ("obgp", '"as4" },\n"g5"', '"as4", "converts": true },\n"g5"', "only one gateway converts"),
]


def replaced(text, old, new):
    assert text.count(old) == 1, old
    return text.replace(old, new)


def as_shipped(lesson):
    """The exercise, without the indentation that a lesson's diff leaves out."""
    text = (FOLDER / f"exercises/{lesson}.json").read_text()
    return re.sub(r"^ +", "", text, flags=re.MULTILINE)


def as_solved(lesson):
    page = (FOLDER / f"{lesson}.md").read_text()
    assert f"asonlab run {lesson}.json --virtual" in page
    [diff] = re.findall(r"^```diff\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    text = as_shipped(lesson)
    for hunk in re.findall(r"((?:^- .*\n)+)((?:^\+ .*\n)+)", diff, re.MULTILINE):
        text = replaced(text, *(re.sub(r"^. ", "", side, flags=re.MULTILINE) for side in hunk))
    return text


def failed_tests(cli, text):
    result = cli("run", "-", "--virtual", input=text, status=None)
    titles = re.findall(r"^FAIL +(.*)", result.stdout, re.MULTILINE)
    assert result.returncode == int(bool(titles)), result.stderr
    assert "warning" not in result.stderr
    return titles


def test_every_exercise_has_a_lesson_and_a_wrong_answer():
    assert sorted(path.stem for path in FOLDER.glob("exercises/*")) == LESSONS
    assert sorted({lesson for lesson, *_ in WRONG_ANSWERS}) == LESSONS


@pytest.mark.parametrize("lesson", LESSONS)
def test_an_exercise_fails_until_it_is_solved(cli, lesson):
    assert failed_tests(cli, as_shipped(lesson)) != []
    assert failed_tests(cli, as_solved(lesson)) == []


@pytest.mark.parametrize("lesson, right, wrong, objection", WRONG_ANSWERS)
def test_a_wrong_answer_fails_and_is_told_why(cli, lesson, right, wrong, objection):
    titles = failed_tests(cli, replaced(as_solved(lesson), right, wrong))
    assert any(objection in title for title in titles), titles
