"""`link cut|mend|set`, `node kill|start`, and what `wait` does after them."""

import os
import re
import signal
import time

import asonlab
import pytest
from harness import final_capture, make_lab, route_of, tshark
from processes import find_process

# The route through y costs less than the one through z.
RING = make_lab(
    {"d": ("gmpls-overlay", "a:p w:t y:t z:t e:t b:p")},
    ["a w", "w y", "y e", ("w z", {"metric": 5}), ("w z", {"metric": 5}), "z e", "e b"],
)


@pytest.fixture
def lab(start_lab):
    return start_lab(RING)


def link_states(lab):
    return {link["name"]: link["state"] for link in lab.links() if link["state"] != "up"}


def test_a_cut_fibre_takes_its_call_down_and_is_routed_around(lab):
    lab.add_call("c1", "a", "b")
    lab.cut_link("y", "w", plane="data")
    assert link_states(lab) == {"w--y": "data-cut"}
    lab.expect_no_traffic("c1")
    lab.expect_state("c1", "down")
    with pytest.raises(asonlab.ExpectationError, match="is down, not up"):
        lab.expect_state("c1", "up", timeout=0.1)
    lab.wait()
    assert route_of(lab.add_call("c2", "a", "b")) == "a w z e b"
    lab.delete_call("c1")

    lab.mend_link("w", "y")
    lab.wait()
    assert route_of(lab.add_call("c3", "a", "b")) == "a w y e b"
    lab.expect_traffic("c3")
    events = [event["event"] for event in lab.events()]
    assert events.index("link-cut") < events.index("link-mend")


def test_no_news_of_a_cut_crosses_the_ipcc_that_is_cut_with_it(start_lab):
    lab = start_lab(RING, detect_ms=0)
    lab.add_call("c1", "a", "b")
    lab.expect_traffic("c1")
    lab.wait()
    answers = f"lmp.msg == 18 && frame.time_epoch > {time.time()} && frame.interface_name contains"
    lab.cut_link("w", "y")
    lab.expect_state("c1", "down")
    lab.wait()
    capture = final_capture(lab)
    assert tshark(capture, f'{answers} "y--e"')
    assert not tshark(capture, f'{answers} "w--y"')


def test_wait_returns_in_a_domain_that_is_split(lab):
    lab.cut_link("w", "z", number=2)
    assert link_states(lab) == {"w--z#2": "cut"}
    lab.cut_link("w", "z")
    lab.cut_link("w", "y")
    assert set(link_states(lab)) == {"w--y", "w--z", "w--z#2"}
    lab.wait()
    with pytest.raises(asonlab.RefusedError):
        lab.add_call("c1", "a", "b")
    lab.mend_link("w", "z", number=1)
    lab.wait()
    assert route_of(lab.add_call("c1", "a", "b")) == "a w z e b"


def test_a_call_outlives_its_control_plane(lab):
    lab.add_call("c1", "a", "b")
    lab.cut_link("w", "y", plane="control")
    lab.expect_traffic("c1")
    lab.mend_link("w", "y")
    assert lab.command("node kill y")["state"] == "killed"
    assert find_process(lab, "asonlab-node", "y") is None
    with pytest.raises(asonlab.RefusedError, match="killed"):
        lab.show("y", "ports")
    with pytest.raises(asonlab.RefusedError):
        lab.kill_node("y")
    lab.expect_traffic("c1")
    assert route_of(lab.call("c1")) == "a w y e b"

    lab.start_node("y")
    with pytest.raises(asonlab.RefusedError):
        lab.start_node("y")
    lab.wait()
    lab.expect_traffic("c1")
    lab.delete_call("c1")
    lab.expect_clean()


def test_a_dead_node_is_shown_as_it_was_when_it_was_killed(lab):
    lab.add_call("c1", "a", "b", restore=True)
    lab.cut_link("w", "y")
    lab.wait()
    lab.expect_traffic("c1")
    lab.kill_node("z")
    lab.kill_node("w")
    assert route_of(lab.call("c1")) == "a w z e b"


def test_wait_returns_once_a_dead_node_is_noticed(lab):
    lab.kill_node("y")
    lab.wait()
    assert route_of(lab.add_call("c1", "a", "b")) == "a w z e b"


@pytest.mark.filterwarnings("ignore:node z crashed")
def test_a_crashed_node_fails_commands_until_it_is_started(lab):
    os.kill(find_process(lab, "asonlab-node", "z").pid, signal.SIGKILL)
    with pytest.raises(asonlab.RefusedError, match="node z crashed"):
        lab.wait()
    assert {node["name"]: node["state"] for node in lab.nodes()}["z"] == "crashed"
    lab.start_node("z")
    lab.wait()


def test_link_set_changes_only_what_it_names(lab):
    far = lab.add_call("c1", "a", "b").destination_address
    lab.set_link("w", "y", delay_ms=30, plane="data")
    [link] = lab.set_link("w", "y", loss=1, plane="data")
    assert link["impairments"] == {"data": {"delay_ms": 30, "loss": 1}}
    lab.expect_no_traffic("c1")
    lab.set_link("w", "y", loss=0)
    lab.expect_traffic("c1")
    assert float(re.search(r"time=([\d.]+)", lab.exec("a", "ping", "-c1", far).output)[1]) >= 60

    with pytest.raises(asonlab.UsageError, match="no link joins"):
        lab.cut_link("a", "b")
    for mistake in "--loss 2", "--delay-ms -1", "--loss 0 --plane air", "--loss 0 --number 2", "":
        with pytest.raises(asonlab.UsageError):
            lab.command(f"link set w y {mistake}")
