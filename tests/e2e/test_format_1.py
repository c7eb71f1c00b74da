"""
Files of format version 1 open in every release. The fixtures are never written again: a new
format gets a folder of its own.
"""

import json
import shutil

import pytest

from harness import ROOT, trace

FIXTURES = ROOT / "tests" / "fixtures" / "format-1"


@pytest.fixture
def run(cli):
    return shutil.copytree(FIXTURES / "run", cli.folder / "run")


def test_the_lab_file_runs(cli):
    (call,) = cli.json("run", FIXTURES / "lab.json")["calls"]
    assert [hop["channel"] for hop in call["hops"]] in ([1, 3, 2], [1, 5, 2])


def test_the_runs_lab_keeps_all_that_was_assigned(cli, run):
    def assert_kept(old, new):
        if isinstance(old, dict):
            for key in old:
                assert_kept(old[key], new[key])
        elif isinstance(old, list):
            for pair in zip(old, new, strict=True):
                assert_kept(*pair)
        else:
            assert old == new

    path = run / "lab.json"
    assert_kept(json.loads(path.read_text()), cli.json("check", path, "--print"))


def test_the_runs_call_is_traced(cli, run):
    lines = trace(cli, run, "--call", "c1")
    paths = [(line["source"], line["destination"]) for line in lines if line["message"] == "Path"]
    assert paths[:3] == [("alice", "wg"), ("wg", "eg"), ("eg", "bob")]


def test_the_run_gives_a_report(cli, run):
    assert cli("report", run).stderr == ""
    page = (run / "report.html").read_text()
    assert all(text in page for text in ["alice reaches bob", "call-deleted", '"Resv"'])
