"""Any P node, T node or gateway with a command: what it is told, and how the lab treats it."""

import json
import shutil

import asonlab
import pytest
from harness import (
    ASONLAB,
    ROOT,
    assert_capture_is_sound,
    final_capture,
    make_lab,
    refused,
    route_of,
    shipped_lab,
    tshark,
    wait_until,
)

BY_HAND = {"lmp": False}


def line(**commands):
    lab = make_lab({"d": ("gmpls-overlay", "a:p x:t b:p")}, [("a x", BY_HAND), ("x b", BY_HAND)])
    for name, command in commands.items():
        lab["nodes"][name]["command"] = command
    return lab


def node_program():
    places = ASONLAB.parent, ASONLAB.parent.parent / "libexec" / "asonlab"
    return next(path for place in places if (path := place / "asonlab-node").exists())


def test_it_is_told_its_fibres_and_of_their_far_ends_only_what_the_user_has_stated(cli, start_lab):
    document = make_lab(
        {"d": ("ason", "a:p x:t y:t b:p")},
        [("a x", {"lmp": False, "wavelengths": [7, 3]}), "a y", "a b", "x y", "y b"],
    )
    save = 'printf %s "$ASONLAB_FIBRES" > fibres; printf %s "$ASONLAB_LINKS" > links'
    document["nodes"]["a"]["command"] = f'{save}; cp "$ASONLAB_EQUIPMENT" equipment'
    lab = start_lab(document)
    by_hand, with_lmp = (
        line.split(" ") for line in (cli.folder / "fibres").read_text().split("\n")
    )
    (port, *_) = [port for port in lab.show("x", "ports") if port["neighbor"] == "a"]
    assert by_hand[1:] == [
        "3,7",
        "ipcc1",
        "100.64.0.1",
        "100.64.0.2",
        "10.1.0.2",
        str(port["te_link"]),
    ]
    assert with_lmp[1:] == ["1,2", "ipcc2", "100.64.0.5"]
    assert (cli.folder / "links").read_text().split()[::4] == ["eth3", "b"]

    text = (cli.folder / "equipment").read_text()
    assert "10.1.0.3" not in text and "100.64.0.6" not in text
    equipment = json.loads(text)
    fibres = {str(fibre["id"]): fibre for fibre in equipment["fibres"]}
    assert [port["terminal"] for port in fibres[by_hand[0]]["ports"]] == ["term1", "term2"]
    assert "far" not in fibres[with_lmp[0]] and len(equipment["terminals"]) == 4
    lab.exec("a", "test", "-S", equipment["switch"]["openflow"])
    assert {row["state"] for row in lab.nodes()} == {"up"}


def test_a_cross_connect_in_python_programs_its_own_bridge(start_lab):
    lab = start_lab(line(x="cross_connect.py"))
    call = lab.add_call("c1", "a", "b")
    assert route_of(call) == "a x b"
    assert call["sessions"] == [{"kind": "i-nni", "from": "a", "to": "b"}]
    lab.expect_traffic("c1")
    with pytest.raises(asonlab.ExpectationError, match="x has 2 flows"):
        lab.expect_clean()
    lab.kill_node("x")
    lab.expect_traffic("c1")
    lab.start_node("x")
    lab.wait()
    assert route_of(lab.add_call("c2", "b", "a")) == "b x a"
    lab.expect_traffic("c2")
    lab.delete_call("c2")
    lab.expect_no_traffic("c2")
    assert_capture_is_sound(final_capture(lab))


def test_a_cross_connect_that_only_signals_carries_nothing(start_lab):
    silent = "import cross_connect as x; x.commit = lambda *_: None; x.main()"
    lab = start_lab(
        line(x=["env", f"PYTHONPATH={ROOT}/examples", "python3", "-Bc", silent], b="uni_client.py")
    )
    assert route_of(lab.add_call("c1", "a", "b")) == "a x b"
    lab.expect_no_traffic("c1")
    lab.delete_call("c1")
    lab.expect_clean()


def test_two_programs_side_by_side_leave_the_channel_between_them_unknown(start_lab):
    lab = start_lab(line(x="cross_connect.py", b="uni_client.py"))
    assert [hop["channel"] for hop in lab.add_call("c1", "a", "b").hops] == [1, None]
    with pytest.raises(asonlab.ExpectationError, match="Give their link one channel"):
        lab.expect_traffic("c1")
    lab.stop()
    lab = start_lab(line(x="cross_connect.py", b="uni_client.py"), **{"links.*.channels": 1})
    lab.add_call("c1", "a", "b")
    lab.expect_traffic("c1")


@pytest.mark.parametrize("form", ["path", "renamed", "wrapped"])
def test_another_build_of_our_node_is_a_full_member(cli, start_lab, form):
    shutil.copy(node_program(), cli.folder / "mine")
    command = {
        "path": str(node_program()),
        "renamed": ["./mine"],
        "wrapped": "sleep 0.3; timeout 600 asonlab-node; true",
    }[form]
    document = shipped_lab("two-domains")
    for name in "alice", "w1", "eg":
        document["nodes"][name]["command"] = command
    document["links"][0]["lmp"] = False
    lab = start_lab(document)
    lab.add_call("c1", "alice", "bob")
    lab.expect_traffic("c1")
    assert [row["call"] for row in lab.show("w1", "calls")] == ["c1"]
    for name in "alice", "w1":
        lab.kill_node(name)
        lab.start_node(name)
        lab.wait()
    lab.expect_state("c1", "up")
    lab.expect_traffic("c1")
    lab.delete_call("c1")
    lab.expect_clean()
    assert {row["state"] for row in lab.show("alice", "ports")} == {"up"}


def test_the_end_of_our_node_is_a_crash_although_its_wrapper_exits_with_zero(start_lab):
    lab = start_lab(line(x="asonlab-node & echo $! > /run/pid; wait; true"))
    lab.exec("x", "sh", "-c", "kill -9 $(cat /run/pid)")
    wait_until(lambda: lab.nodes()[1]["state"] == "crashed", "the crash")
    with pytest.raises(asonlab.RefusedError, match="node x crashed"):
        lab.wait()
    lab.start_node("x")
    lab.add_call("c1", "a", "b")
    lab.request("down")


@pytest.mark.parametrize("name", ["a", "x"])
def test_a_command_that_fails_stops_the_start_with_its_output(cli, name):
    error = cli("up", cli.file(line(**{name: "echo no such luck; exit 7"})), status=1).stderr
    assert f"node {name} crashed (exit status 7)" in error and "no such luck" in error


@pytest.mark.parametrize(
    "name, node",
    [
        ("two-domains", "w1"),
        ("two-domains", "wg"),
        ("two-domains", "bob"),
        ("obgp-carleton", None),
        ("ponni-hierarchy", None),
    ],
)
def test_a_lab_converges_without_a_program_that_says_nothing(start_lab, name, node):
    document = shipped_lab(name)
    first_of = {entry["role"]: name for name, entry in reversed(document["nodes"].items())}
    for name in [node] if node else first_of.values():
        document["nodes"][name]["command"] = "sleep 600"
    lab = start_lab(document)
    lab.wait()
    lab.discover()
    lab.expect_clean()


def test_with_the_key_wait_the_lab_waits_for_the_programs_protocols(cli, start_lab):
    document = shipped_lab("two-domains")
    command = (
        f"test -e mute && exec sleep 600; sleep 0.3; exec python3 {ROOT}/tests/e2e/own/disguise.py"
    )
    for name in "w1", "eg":
        document["nodes"][name].update(command=command, wait=True)
    assert "has a command" in cli("up", cli.file(document), "--virtual", status=2).stderr
    lab = start_lab(document)
    with pytest.raises(asonlab.RefusedError, match="your own"):
        lab.show("w1", "ports")
    call = lab.add_call("c1", "alice", "bob")
    assert route_of(call) == "alice w1 wg eg e1 bob"
    assert [(session["kind"], session["from"]) for session in call["sessions"]] == [
        ("uni", "alice"),
        ("i-nni", "w1"),
        ("e-nni", "wg"),
        ("i-nni", "eg"),
    ]
    lab.expect_traffic("c1")
    lab.delete_call("c1")
    lab.wait()
    lab.expect_clean()

    (cli.folder / "mute").touch()
    lab.kill_node("w1")
    lab.wait()
    lab.start_node("w1")
    error = refused(lab, "wait --timeout 0.5").reason
    assert "alice is waiting for an LMP control channel on ipcc1" in error


@pytest.mark.parametrize("back_end", [(), ("--virtual",)])
def test_our_own_nodes_need_no_lmp(start_lab, back_end):
    lab = start_lab("recovery", virtual=bool(back_end), **{"links.*.lmp": "false"})
    hop = lab.add_call("c1", "alice", "bob", restore=True).hops[1]
    lab.cut_link(hop["from"], hop["to"])
    lab.wait()
    lab.expect_traffic("c1")
    lab.mend_link(hop["from"], hop["to"])
    lab.kill_node("wg")
    lab.start_node("wg")
    lab.wait()
    lab.expect_traffic("c1")
    assert {row["protocol"] for row in lab.show("alice", "neighbors")} == {"manual"}
    lab.delete_call("c1")
    lab.expect_clean()
    assert tshark(final_capture(lab), "lmp") == []
