"""`link cut|mend|set`, `node kill|start`, and what `wait` does after them."""

import os
import re
import signal
import time

import pytest
from harness import make_lab, route_of, tshark
from processes import find_process

# The route through y costs less than the one through z.
RING = make_lab(
    {"d": ("gmpls-overlay", "a:p w:t y:t z:t e:t b:p")},
    ["a w", "w y", "y e", ("w z", {"metric": 5}), ("w z", {"metric": 5}), "z e", "e b"],
)


@pytest.fixture
def lab(cli):
    return cli.up(RING)


def link_states(lab):
    return {link["name"]: link["state"] for link in lab.json("link ls") if link["state"] != "up"}


def test_a_cut_fibre_takes_its_call_down_and_is_routed_around(lab):
    lab("call add c1 a b")
    lab("link cut y w --plane data")
    assert link_states(lab) == {"w--y": "data-cut"}
    lab("expect no-traffic c1")
    lab("expect state c1 down")
    assert "is down, not up" in lab("expect state c1 up --timeout 0.1", status=1).stderr
    lab("wait")
    assert route_of(lab.json("call add c2 a b")) == "a w z e b"
    lab("call del c1")

    lab("link mend w y")
    lab("wait")
    assert route_of(lab.json("call add c3 a b")) == "a w y e b"
    lab("expect traffic c3")
    events = [event["event"] for event in lab.events()]
    assert events.index("link-cut") < events.index("link-mend")


def test_no_news_of_a_cut_crosses_the_ipcc_that_is_cut_with_it(cli):
    lab = cli.up(RING, detect_ms=0)
    lab("call add c1 a b")
    lab("expect traffic c1")
    lab("wait")
    answers = f"lmp.msg == 18 && frame.time_epoch > {time.time()} && frame.interface_name contains"
    lab("link cut w y")
    lab("expect state c1 down")
    lab("wait")
    capture = lab.down()
    assert tshark(capture, f'{answers} "y--e"')
    assert not tshark(capture, f'{answers} "w--y"')


def test_wait_returns_in_a_domain_that_is_split(lab):
    lab("link cut w z --number 2")
    assert link_states(lab) == {"w--z#2": "cut"}
    lab("link cut w z")
    lab("link cut w y")
    assert set(link_states(lab)) == {"w--y", "w--z", "w--z#2"}
    lab("wait")
    lab("call add c1 a b", status=1)
    lab("link mend w z --number 1")
    lab("wait")
    assert route_of(lab.json("call add c1 a b")) == "a w z e b"


def test_a_call_outlives_its_control_plane(lab):
    lab("call add c1 a b")
    lab("link cut w y --plane control")
    lab("expect traffic c1")
    lab("link mend w y")
    assert lab.json("node kill y")["state"] == "killed"
    assert find_process(lab, "asonlab-node", "y") is None
    assert "killed" in lab("show y ports", status=1).stderr
    lab("node kill y", status=1)
    lab("expect traffic c1")
    assert route_of(lab.json("call show c1")) == "a w y e b"

    lab("node start y")
    lab("node start y", status=1)
    lab("wait")
    lab("expect traffic c1")
    lab("call del c1")
    lab("expect clean")


def test_a_dead_node_is_shown_as_it_was_when_it_was_killed(lab):
    lab("call add c1 a b --restore")
    lab("link cut w y")
    lab("wait")
    lab("expect traffic c1")
    lab("node kill z")
    lab("node kill w")
    assert route_of(lab.json("call show c1")) == "a w z e b"


def test_wait_returns_once_a_dead_node_is_noticed(lab):
    lab("node kill y")
    lab("wait")
    assert route_of(lab.json("call add c1 a b")) == "a w z e b"


def test_a_crashed_node_fails_commands_until_it_is_started(lab):
    os.kill(find_process(lab, "asonlab-node", "z").pid, signal.SIGKILL)
    assert "node z crashed" in lab("wait", status=1).stderr
    assert {node["name"]: node["state"] for node in lab.json("node ls")}["z"] == "crashed"
    lab("node start z")
    lab("wait")


def test_link_set_changes_only_what_it_names(lab):
    far = lab.json("call add c1 a b")["destination_address"]
    lab("link set w y --delay-ms 30 --plane data")
    [link] = lab.json("link set w y --loss 1 --plane data")
    assert link["impairments"] == {"data": {"delay_ms": 30, "loss": 1}}
    lab("expect no-traffic c1")
    lab("link set w y --loss 0")
    lab("expect traffic c1")
    assert float(re.search(r"time=([\d.]+)", lab.exec("a", "ping", "-c1", far).stdout)[1]) >= 60

    assert "no link joins" in lab("link cut a b", status=2).stderr
    for mistake in "--loss 2", "--delay-ms -1", "--loss 0 --plane air", "--loss 0 --number 2", "":
        lab(f"link set w y {mistake}", status=2)
