"""
Files of format version 1 open in every release. The fixtures are never written again: a new
format gets a folder of its own.
"""

import json

from harness import FORMAT_1, trace


def test_the_lab_file_runs(cli):
    (call,) = cli.json("run", FORMAT_1 / "lab.json")["calls"]
    assert [hop["channel"] for hop in call["hops"]] in ([1, 3, 2], [1, 5, 2])


def test_the_runs_lab_keeps_all_that_was_assigned(cli, stored_run):
    def assert_kept(old, new):
        if isinstance(old, dict):
            for key in old:
                assert_kept(old[key], new[key])
        elif isinstance(old, list):
            for pair in zip(old, new, strict=True):
                assert_kept(*pair)
        else:
            assert old == new

    path = stored_run / "lab.json"
    assert_kept(json.loads(path.read_text()), cli.json("check", path, "--print"))


def test_the_runs_call_is_traced(cli, stored_run):
    lines = trace(cli, stored_run, "--call", "c1")
    paths = [(line["source"], line["destination"]) for line in lines if line["message"] == "Path"]
    assert paths[:3] == [("alice", "wg"), ("wg", "eg"), ("eg", "bob")]


def test_the_run_gives_a_report(cli, stored_run):
    assert cli("report", stored_run).stderr == ""
    page = (stored_run / "report.html").read_text()
    assert all(text in page for text in ["alice reaches bob", "call-deleted", '"Resv"'])
