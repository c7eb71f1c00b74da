"""The supervisor's book-keeping of calls, its expectations, and its control socket."""

import json

import asonlab
import pytest
from control_socket import Connection
from harness import make_lab, wait_until
from processes import Process

CHANNELS = 6
WIDE = {"channels": CHANNELS}


@pytest.fixture(scope="module")
def lab(module_cli):
    links = [("a x", WIDE), ("x y", WIDE), ("y b", WIDE)]
    return module_cli.up(make_lab({"d": ("gmpls-overlay", "a:p x:t y:t b:p")}, links))


def test_expectations_can_pass_and_fail(lab):
    lab.expect_clean()
    call = lab.add_call("c1", "a", "b")
    assert lab.calls() == [call] == [lab.call("c1")]
    lab.expect_traffic("c1")
    with pytest.raises(asonlab.ExpectationError, match="carries traffic"):
        lab.expect_no_traffic("c1")
    with pytest.raises(asonlab.ExpectationError, match="holds c1"):
        lab.expect_clean()
    with pytest.raises(asonlab.UsageError, match="already"):
        lab.add_call("c1", "b", "a")

    lab.delete_call("c1")
    with pytest.raises(asonlab.ExpectationError):
        lab.expect_traffic("c1")
    lab.expect_no_traffic("c1")
    lab.expect_clean()
    with pytest.raises(asonlab.UsageError):
        lab.expect_no_traffic("never-made")


def test_no_traffic_sees_a_path_that_outlives_its_call(lab):
    lab.add_call("old", "a", "b")
    lab.delete_call("old")
    lab.add_call("other", "a", "b")
    lab.expect_no_traffic("old")

    # A path that the supervisor knows nothing of stands in for one that was not torn down.
    b = json.loads((lab.out / "lab.json").read_text())
    stale = {
        "command": "call.add",
        "name": "stale",
        "destination": b["nodes"]["b"]["address"],
        "destination_as": b["domains"]["d"]["as"],
        "destination_model": "gmpls-overlay",
    }
    with Connection(lab) as control:
        [answer] = control.ask({"command": "node.request", "node": "a", "request": stale})
        assert "error" not in answer
        with pytest.raises(asonlab.ExpectationError):
            lab.expect_no_traffic("old")
        release = {"command": "call.del", "name": "stale"}
        control.ask({"command": "node.request", "node": "a", "request": release})
    lab.delete_call("other")
    wait_until(lambda: lab.request("expect clean").status == 0)


def test_overlapping_requests_and_the_names_of_failed_calls(lab):
    supervisor = Process(lab.pid)
    names = [f"c{number}" for number in range(3 * CHANNELS)]
    with Connection(lab) as control:
        control.ask({"command": "info"})
        descriptors = supervisor.descriptors()
        for _ in range(2):
            add = {"command": "call.add", "source": "a", "destination": "b"}
            calls = [
                answer["result"] for answer in control.ask(*({**add, "name": n} for n in names))
            ]
            up = [call for call in calls if call["state"] == "up"]
            failed = [call for call in calls if call["state"] == "failed"]
            assert (len(up), len(failed)) == (CHANNELS, 2 * CHANNELS)
            assert len({call["source_address"] for call in up}) == CHANNELS
            assert all(call["error"]["node"] and call["error"]["reason"] for call in failed)
            assert lab.calls() == up

            for command, chosen in (
                ("expect.traffic", up),
                ("expect.no-traffic", failed),
                ("call.del", up),
            ):
                answers = control.ask(*({"command": command, "name": c["name"]} for c in chosen))
                assert [answer["error"] for answer in answers if "error" in answer] == []
            lab.expect_clean()
        wait_until(lambda: supervisor.descriptors() <= descriptors, "descriptors to be closed")


def test_mistaken_calls_are_refused_as_bad_usage(lab):
    with pytest.raises(asonlab.UsageError, match="role"):
        lab.add_call("c1", "a", "x")
    with pytest.raises(asonlab.UsageError, match="itself"):
        lab.add_call("c1", "a", "a")
    with pytest.raises(asonlab.UsageError, match="name"):
        lab.add_call("c/1", "a", "b")
    with pytest.raises(asonlab.UsageError, match="nowhere"):
        lab.add_call("c1", "a", "b", via=["nowhere"])
    with pytest.raises(asonlab.UsageError):
        lab.delete_call("nothing")


@pytest.mark.parametrize("line", [b"nonsense\n", b"[]\n", b"x" * (2**20 + 1)], ids=len)
def test_a_bad_line_ends_only_its_own_connection(lab, line):
    with Connection(lab) as control:
        control.socket.sendall(line)
        assert json.loads(control.lines.readline())["error"]["status"] == 2
    lab.wait()


def test_requests_with_missing_or_mistyped_arguments(lab):
    commands = """show node.request call.add call.del call.show expect.traffic expect.no-traffic
        expect.state link.cut link.mend link.set node.kill node.start enter unknown""".split()
    keys = "node name source destination a b request view state".split()
    requests = [
        {"command": command, **dict.fromkeys(keys, value)}
        for command in commands
        for value in (None, 7, [[]], {}, "")
    ]
    with Connection(lab) as control:
        assert {answer["error"]["status"] for answer in control.ask({}, *requests)} == {2}
