"""What `call show`, `call ls` and `call del` say of a call is what the network does with it."""

import re
import subprocess

import pytest
from harness import make_lab, route_of, wait_until

MODELS = ["ason", "obgp"]
NODES = "a", "w", "e", "b"


def line(model, **more):
    domains = {"west": (model, "a:p w:gateway"), "east": (model, "e:gateway b:p")}
    return make_lab(domains, ["a w", "w e", "e b"], **more)


def restart(lab, *nodes):
    for verb in "kill", "start":
        for node in nodes:
            lab(f"node {verb} {node}")


def reason(lab):
    return lab.json("call show c")["error"]["reason"]


@pytest.mark.parametrize("model", MODELS)
def test_a_call_under_way_is_setting_up_and_not_down(cli, model):
    lab = cli.up(line(model))
    lab("link set e b --plane control --loss 1")
    with cli.popen(*lab.words("call add c a b"), stdout=subprocess.DEVNULL) as adding:
        [call] = wait_until(lambda: lab.json("call ls"), "the call to be listed")
        assert call["state"] == "setting-up" and "error" not in call
        lab("expect state c setting-up")
        assert (
            "is setting-up, not down" in lab("expect state c down --timeout 0.01", status=1).stderr
        )
        lab("link set e b --loss 0")
        assert adding.wait() == 0
    assert "is up, not setting-up" in lab("expect state c setting-up", status=1).stderr


@pytest.mark.parametrize("model", MODELS)
def test_a_call_that_comes_back_on_another_terminal_shows_it_and_carries(cli, model):
    lab = cli.up(line(model), time_scale=10)
    lab("call add first a b")
    before = lab.json("call add c a b --restore")["destination_interface"]
    lab("call del first")
    lab("link cut w e")
    wait_until(lambda: lab.show("b", "calls") == [], "the destination to give the call up")
    lab("link mend w e")
    call = lab.json("expect state c up")
    [held] = lab.show("b", "calls")
    assert before != held["interface"] == call["destination_interface"]
    lab("expect traffic c")


@pytest.mark.parametrize("model", MODELS)
def test_a_call_that_all_its_nodes_forgot_is_down_says_why_and_carries_nothing(cli, model):
    lab = cli.up(line(model))
    lab("call add c a b --restore")
    restart(lab, *NODES)
    lab("wait")
    call = lab.json("call show c")
    assert call["state"] == "down" and call["restore"]
    assert "no node is left that remembers" in call["error"]["reason"]
    lab("expect no-traffic c")
    assert not any(lab.show(node, "cross-connects") for node in NODES)
    assert sum(event["event"] == "call-lost" for event in lab.events()) == 1
    lab("call del c")
    assert lab.json("call add c a b")["state"] == "up"


@pytest.mark.parametrize("model", MODELS)
def test_a_call_is_up_while_its_source_recovers_and_down_if_it_is_cut_meanwhile(cli, model):
    lab = cli.up(line(model))
    hops = lab.json("call add c a b")["hops"]
    lab("node kill w")
    restart(lab, "a")
    call = lab.json("call show c")
    assert call["state"] == "up" and call["hops"] == hops
    lab("expect traffic c")
    lab("link cut e b --plane data")
    lab("expect state c down")
    assert reason(lab) == "loss of light on the fibre between e and b"


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("dead", ["a", "w"])
def test_the_state_follows_a_fibre_whose_upstream_node_is_dead(cli, model, dead):
    lab = cli.up(line(model))
    ends = f"{dead} {NODES[NODES.index(dead) + 1]}"
    place = f"loss of light on the fibre between {ends.replace(' ', ' and ')}"
    lab("call add c a b")
    lab(f"link cut {ends} --plane data")
    lab("expect state c down")
    lab(f"node kill {dead}")
    lab(f"link mend {ends}")
    assert not any("failed" in hop for hop in lab.json("expect state c up --timeout 10")["hops"])
    lab("expect traffic c")
    lab(f"link cut {ends} --plane data")
    assert reason(lab) == place


def test_a_call_is_down_once_the_others_have_given_up_on_its_dead_source(cli):
    lab = cli.up(line("ason"), time_scale=50)
    lab("call add c a b")
    lab("node kill a")
    assert "have released the call" in lab.json("expect state c down")["error"]["reason"]


def test_an_obgp_call_outlives_the_restart_of_all_its_gateways(cli):
    lab = cli.up(line("obgp"))
    lab("call add c a b --restore")
    restart(lab, "w", "e")
    wait_until(lambda: lab.show("w", "calls"), "the source to recall the call")
    call = lab.json("call show c")
    assert call["state"] == "down" or route_of(call) == "a w e b"
    wait_until(lambda: lab.show("w", "counters").get("obgp.attempts"), "a new lightpath")
    lab("wait")
    lab("expect state c up")
    lab("expect traffic c")


@pytest.mark.parametrize("options", ["", "--restore"])
@pytest.mark.parametrize("model", MODELS)
def test_the_error_of_a_down_call_names_no_fibre_that_has_been_mended(cli, model, options):
    lab = cli.up(line(model))
    lab(f"call add c a b {options}")
    lab("link cut w e --plane data")
    place = re.compile("between (w and e|e and w)")
    wait_until(lambda: place.search(str(lab.json("call show c").get("error"))), "the place")
    lab("link cut e b --plane data")
    lab("link mend w e")
    assert not place.search(reason(lab))
    lab("wait")
    assert not place.search(reason(lab))
    lab("link mend e b")
    assert "error" not in lab.json("expect state c up")


@pytest.mark.parametrize("model", MODELS)
def test_call_del_names_the_nodes_that_signalling_could_not_reach(cli, model):
    lab = cli.up(line(model, settings={"obgp_grace_s": 3600}))
    for fault, cure, beyond in [
        ("link cut w e", "link mend w e", ["e", "b"]),
        ("link cut w e --plane control", "link mend w e", ["e", "b"]),
        ("link set w e --plane control --loss 1", "link set w e --loss 0", ["e", "b"]),
        ("link cut a w", "link mend a w", ["w", "e", "b"]),
        ("link cut e b", "link mend e b", ["b"]),
        ("node kill e", "node start e", ["b"]),
    ]:
        lab("call add c a b")
        lab(fault)
        assert lab.json("call del c") == {"forced": beyond}, fault
        lab(cure)
        lab("wait")
        lab("expect clean")
    lab("call add c a b")
    lab("link cut w e")
    assert "Signalling could not reach e, b" in lab("call del c").stdout
    assert [e["forced"] for e in lab.events() if e["event"] == "call-deleted"][-1] == ["e", "b"]


@pytest.mark.parametrize("model", MODELS)
def test_a_deletion_that_is_only_slow_forces_no_node(cli, model):
    lab = cli.up(line(model))
    lab("call add c a b")
    lab("link set w e --delay-ms 300")
    result = lab("call del c")
    assert result.stdout == "" and not any(event.get("forced") for event in lab.events())


def unequal_pair():
    slow = {"delay_ms": 20}
    links = ["a t1", ("t1 t2", slow), ("t2 t3", slow), ("t1 t3", {"metric": 10}), "t3 b"]
    return make_lab({"d": ("ason", "a:p t1:t t2:t t3:t b:p")}, links)


def test_both_ends_of_an_unequal_pair_select_the_working_route(cli):
    lab = cli.up(unequal_pair())
    lab("call add c a b --protect")
    lab("expect traffic c")
    lab("wait")
    call = lab.json("call show c")
    assert route_of(call) == "a t1 t2 t3 b" and "return_hops" not in call
    selected = [row["role"] for row in lab.show("t3", "sessions") if row["selected"]]
    assert "working" in selected and "protecting" not in selected
    assert not any(event["event"] == "protection-switch" for event in lab.events())


def test_call_show_follows_each_selector_when_the_two_differ(cli):
    lab = cli.up(unequal_pair())
    lab("call add c a b --protect")
    lab("node kill t3")
    lab("link cut t1 t2 --plane data")
    call = lab.json("expect state c down")
    assert call["error"]["reason"] == "loss of light on the fibre between t1 and t2"
    call = wait_until(lambda: (now := lab.json("call show c")).get("return_hops") and now)
    assert route_of(call) == "a t1 t2 t3 b"
    assert [hop["to"] for hop in call["return_hops"]] == ["t1", "t3", "b"]
    lab("node start t3")
    lab("wait")
    lab("expect route c t1 t3")
    lab("expect traffic c")


def test_a_peer_model_call_whose_routing_never_settles_is_no_success(cli):
    lab = cli.up(make_lab({"d": ("gmpls-peer", "a:p x:t b:p")}, ["a x", "x b"]))
    lab("link set x b --plane data --loss 1")
    result = lab("call add c a b", status=1)
    assert "call c is up, but routing has not settled" in result.stderr
    lab("link set x b --loss 0")
    lab("wait")
    lab("call del c")


def test_a_peer_model_call_succeeds_beside_a_link_that_does_not_work(cli):
    square = make_lab({"d": ("gmpls-peer", "a:p x:t y:t b:p")}, ["a x", "x b", "a y", "y b"])
    lab = cli.up(square, time_scale=20)
    lab("link set a y --loss 1")
    wait_until(lambda: any(e["event"] == "te-link" and e["state"] == "down" for e in lab.events()))
    assert route_of(lab.json("call add c a b")) == "a x b"
