"""The tests themselves end in time, and leave no lab behind."""

import json
import os
import signal
import subprocess
import sys

import pytest
from harness import PATIENCE, ROOT, wait_until
from processes import lab_processes, survivors

HERE = ROOT / "tests" / "e2e"

HANGS = """
import json, pathlib, subprocess

def test_hangs(cli):
    lab = cli.up("two-domains")
    with lab.spawn("alice", "sleep", "9999", stdout=subprocess.PIPE) as command:
        pathlib.Path("summary").write_text(json.dumps(lab.summary) + "\\n")
        command.stdout.read()
"""


def start_hanging_test(folder, *options):
    """Gives pytest's process, and those of its lab."""
    (folder / "test_hangs.py").write_text(HANGS)
    command = [sys.executable, "-m", "pytest", "-c", HERE / "pytest.ini", "-p", "conftest"]
    runner = subprocess.Popen(
        [*command, "--rootdir=.", "--basetemp=temporary", *options, "test_hangs.py"],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": f"{HERE}:{ROOT}/python"},
        stdout=subprocess.PIPE,
        text=True,
    )
    summary = folder / "summary"
    wait_until(lambda: summary.exists() and summary.read_text().endswith("\n"), "the lab")
    return runner, lab_processes(json.loads(summary.read_text())["pid"])


def test_every_test_has_a_time_limit(pytestconfig):
    assert 0 < float(pytestconfig.getini("timeout")) <= 600


@pytest.mark.privileged
@pytest.mark.parametrize(
    "number, options",
    [
        (signal.SIGINT, []),
        (signal.SIGTERM, []),
        (signal.SIGKILL, ["-n", "1"]),
        (signal.SIGALRM, []),  # as when its time is up
    ],
    ids=["interrupted", "terminated", "killed", "timed-out"],
)
def test_a_test_that_is_cut_short_leaves_no_lab(tmp_path, number, options):
    runner, processes = start_hanging_test(tmp_path, *options)
    assert len(survivors(processes)) > 6
    runner.send_signal(number)
    output = runner.communicate(timeout=PATIENCE)[0]
    assert runner.returncode != 0
    assert ("Timeout" in output) == (number == signal.SIGALRM), output
    wait_until(lambda: not survivors(processes), "the lab to end")


NEEDS_A_REAL_LAB = """
import harness

harness.has_privileges = lambda: False

def test_real(cli):
    cli.popen("up", "two-domains")

def test_virtual(cli):
    cli.up("two-domains", "--virtual")
"""


@pytest.mark.parametrize("required, status", [("", 0), ("1", 1)])
def test_skips_for_want_of_privileges_are_counted_and_fail_in_ci(tmp_path, required, status):
    (tmp_path / "test_needs.py").write_text(NEEDS_A_REAL_LAB)
    command = [sys.executable, "-m", "pytest", "-c", HERE / "pytest.ini", "-p", "conftest"]
    result = subprocess.run(
        [*command, "--rootdir=.", "--basetemp=temporary", "-n", "1", "test_needs.py"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": f"{HERE}:{ROOT}/python", "ASONLAB_REQUIRE_REAL": required},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert result.returncode == status and "1 passed, 1 skipped" in result.stdout, result.stdout
    assert "Skipped for want of privileges, since they need a real lab: 1." in result.stdout
