"""Only a fibre that is cut is blamed, however long the links and however busy the machine."""

import concurrent.futures
import itertools
import json
import re

import pytest
from harness import blamed, final_capture, make_lab, route_of, tshark, wait_until
from plugin import LOAD

LINE = "a t0,t0 t1,t1 t2,t2 t3,t3 b".split(",")
NO_ROOM = re.compile("no free channel|is not free|took channel|terminals are in use")


def line(**keys):
    links = [(ends, keys if ends[0] == ends[3] == "t" else {}) for ends in LINE]
    return make_lab({"d": ("ason", "a:p t0:t t1:t t2:t t3:t b:p")}, links)


def diamond(model):
    if model != "obgp":
        domains = {"d": (model, "a:p w:t x:t y:t e:t b:p")}
    else:
        domains = {
            nodes[0]: ("obgp", nodes)
            for nodes in ("w:gateway a:p", "x:gateway", "y:gateway", "e:gateway b:p")
        }
    return make_lab(domains, ["a w", "w x", "x e", ("w y", {"metric": 5}), "y e", "e b"])


@pytest.mark.parametrize("when", ["from the start", "by link set"])
def test_long_fibres_do_not_move_the_blame(start_lab, when):
    lab = start_lab(line(delay_ms=80) if when == "from the start" else line())
    for ends in LINE[1:-1] if when == "by link set" else []:
        lab.command(f"link set {ends} --delay-ms 20")
    lab.add_call("c", "a", "b")
    lab.expect_traffic("c")
    lab.cut_link("t1", "t2", plane="data")
    call = lab.expect_state("c", "down")
    assert call["error"]["reason"] == "loss of light on the fibre between t1 and t2"
    lab.wait()
    assert blamed(lab.events()) == {("t1", "t2"): 1, ("t2", "t1"): 1}
    assert [hop["from"] for hop in lab.call("c").hops if "failed" in hop] == ["t1"]


@pytest.mark.parametrize("channels", [1, 4])
def test_a_call_over_long_fibres_is_restored_on_the_best_route_that_is_left(start_lab, channels):
    short = [(f"t{a} t{b}", 1) for a, b in ("12", "23", "34", "45", "28", "83")]
    long = [(f"t{a} t{b}", 5) for a, b in ("16", "67", "75")]
    links = [
        (ends, {"metric": n, "delay_ms": 80, "channels": channels}) for ends, n in short + long
    ]
    nodes = " ".join(f"t{n}:t" for n in range(1, 9))
    lab = start_lab(make_lab({"d": ("ason", f"a:p {nodes} b:p")}, [*links, "a t1", "b t5"]))
    lab.add_call("c", "a", "b", restore=True)
    lab.cut_link("t2", "t3", plane="data")
    lab.expect_state("c", "down")
    assert route_of(lab.expect_state("c", "up")) == "a t1 t2 t8 t3 t4 t5 b"


@pytest.mark.parametrize("terminals", [2, 4])
def test_calls_that_come_and_go_raise_no_fault(start_lab, terminals):
    """Four callers each make 20 calls. With two terminals, one of them may never get a turn."""
    document = line(delay_ms=4, channels=4)
    for access in document["links"][0], document["links"][-1]:
        access["channels"] = terminals
    lab = start_lab(document, tap="control")

    def come_and_go(ends):
        name = ends.replace(" ", "")
        for number in range(20):
            if lab.request(f"call add {name}{number} {ends[1:]}").status == 0:
                lab.delete_call(f"{name}{number}")

    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        list(pool.map(come_and_go, ["u a b", "v b a", "x a b", "y b a"]))
    lab.expect_clean()
    events = lab.events()
    assert [event for event in events if "fault" in event["event"]] == []

    made = sum(event["event"] == "call-up" for event in events)
    refusals = [event["error"]["reason"] for event in events if event["event"] == "call-failed"]
    assert made > 0 and made + len(refusals) == 80
    assert [text for text in refusals if terminals == 4 or not NO_ROOM.search(text)] == []


@pytest.mark.parametrize("settings", [{}, {"detect_ms": 200}], ids=["default", "slow detectors"])
@pytest.mark.parametrize(
    "model,plane", itertools.product(["ason", "gmpls-peer", "obgp"], ["--plane data", ""])
)
def test_a_call_placed_just_after_an_idle_fibre_is_cut_goes_round_it_or_is_refused(
    cli, model, plane, settings
):
    scenario = [
        f"link cut x e {plane}",
        "call add around a b",
        "expect route around w y e",
        "expect traffic around",
        f"link cut y e {plane}",
        "expect fail call add refused a b",
    ]
    lab = {**diamond(model), "scenario": scenario, "settings": settings}
    assert cli.json("run", cli.file(lab))["failed"] == 0


def test_a_node_that_starts_during_a_cut_finds_it_and_its_mend(start_lab):
    lab = start_lab(line())
    lab.kill_node("t1")
    lab.cut_link("t1", "t2", plane="data")
    lab.start_node("t1")
    lab.wait()
    assert blamed(lab.events()) == {("t1", "t2"): 1, ("t2", "t1"): 1}
    lab.kill_node("t1")
    lab.start_node("t1")
    lab.mend_link("t1", "t2")
    lab.wait()
    assert route_of(lab.add_call("c", "a", "b")) == "a t0 t1 t2 t3 b"


def test_a_slow_ipcc_outlasts_the_wait_for_a_cut_beside_it(start_lab):
    lab = start_lab(line())
    lab.set_link("t0", "t1", plane="control", delay_ms=1000)
    lab.cut_link("t1", "t2")
    lab.wait()
    lost = [e for e in lab.events() if e["event"] == "control-channel" and e["state"] == "down"]
    assert {(event["node"], event["neighbor"]) for event in lost} == {("t1", "t2"), ("t2", "t1")}


def test_the_capture_shows_the_supervisory_channel_and_the_defect_indication(start_lab):
    lab = start_lab(line())
    lab.add_call("c", "a", "b")
    lab.cut_link("t1", "t2", plane="data")
    lab.mend_link("t1", "t2")
    wait_until(lambda: sum(e["event"] == "fault-cleared" for e in lab.events()) == 2, "the mend")
    frames = tshark(
        final_capture(lab), "light", "frame.interface_name", "_ws.col.Info", arguments=LOAD
    )
    assert [frame for frame in frames if "Supervisory" in frame[1]] == [
        ("t1--t2 fibre", "Supervisory channel off"),
        ("t1--t2 fibre", "Supervisory channel on"),
    ]
    defects = {link for link, text in frames if "defect" in text}
    assert defects == {"a--t0 fibre", "t0--t1 fibre", "t2--t3 fibre", "t3--b fibre"}


def test_silence_ms_is_accepted_with_a_warning_that_it_does_nothing(cli):
    lab = {**line(), "settings": {"silence_ms": 60000}}
    lab["scenario"] = ["call add c a b", "link cut t1 t2", "expect state c down --timeout 30"]
    assert "silence_ms has no effect" in cli("run", cli.file(lab)).stderr
    complete = json.loads(cli("check", cli.file(line()), "--print").stdout)
    assert cli("check", cli.file(complete)).stderr == ""
