"""`exec`: a command in a node behaves as one outside it would."""

import os
import pty
import signal
import subprocess

import pytest
from harness import PATIENCE, make_lab, wait_until
from processes import find_process

LAB = make_lab({"d": ("gmpls-overlay", "a:p x:t b:p")}, ["a x", "x b"])


@pytest.fixture(scope="module")
def lab(module_cli):
    return module_cli.up(LAB)


def test_streams_status_and_working_directory(lab, tmp_path):
    result = lab.exec("a", "sh", "-c", "cat; pwd >&2; exit 7", input="in", status=7, cwd=tmp_path)
    assert (result.stdout, result.stderr) == ("in", f"{tmp_path}\n")
    lab.exec("a", "sh", "-c", "kill -TERM $$", status=128 + signal.SIGTERM)
    assert "not found" in lab.exec("a", "no-such-program", status=127).stderr
    assert "nod" in lab.exec("nod", "true", status=2).stderr


def test_it_sees_the_node_and_no_way_out(lab):
    addresses = lab.addresses()
    listing = lab.exec("a", "ip", "-o", "address").stdout
    assert f" {addresses['a']}/" in listing and f" {addresses['b']}/" not in listing
    assert "ipcc1" in lab.exec("a", "ls", "/sys/class/net").stdout
    assert "default" not in lab.exec("x", "ip", "route").stdout


def test_a_script_in_a_node_finds_its_own_lab(lab):
    other = lab.cli.up(LAB)
    script = "asonlab exec b -- sh -c 'echo $ASONLAB_LAB $ASONLAB_NODE'"
    for each in lab, other:
        assert each.exec("a", "sh", "-c", script).stdout == f"{each.name} b\n"
    other.down()


@pytest.mark.parametrize("name", ["INT", "TERM"])
def test_a_signal_reaches_the_command(lab, name):
    script = f"trap 'exit 9' {name}; echo ready; while :; do sleep 0.05; done"
    command = lab.spawn("a", "sh", "-c", script, stdout=subprocess.PIPE)
    assert command.stdout.readline() == "ready\n"
    command.send_signal(signal.Signals[f"SIG{name}"])
    assert command.wait(PATIENCE) == 9


def test_an_interactive_shell_has_the_terminal_and_ctrl_c(lab):
    pid, terminal = pty.fork()
    if pid == 0:
        words = lab.cli.command("exec", "--lab", lab.name, "a", "--", "sh", "-i")
        os.execve(words[0], words, lab.cli.environment)
    os.write(terminal, b"sleep 601\n")
    sleeper = wait_until(lambda: find_process(lab, "sleep", "601"), "the command")
    os.write(terminal, b"\x03")
    wait_until(sleeper.has_ended, "Ctrl-C to arrive")
    os.write(terminal, b"test -t 0 && exit 5\n")
    assert os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]) == 5
    os.close(terminal)
    lab("wait")


def test_commands_and_their_children_end_with_the_lab(cli):
    lab = cli.up(LAB)
    lab.exec("a", "sh", "-c", "setsid sleep 602 >/dev/null 2>&1 &")
    daemon = wait_until(lambda: find_process(lab, "sleep", "602"), "the daemon")
    foreground = lab.spawn("b", "sleep", "603")
    wait_until(lambda: find_process(lab, "sleep", "603"), "the command")
    lab.down()
    assert daemon.has_ended()
    assert foreground.wait(PATIENCE) == 128 + signal.SIGKILL
