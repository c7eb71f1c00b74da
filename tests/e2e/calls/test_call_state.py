"""What `call show`, `call ls` and `call del` say of a call is what the network does with it."""

import re

import asonlab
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
            lab.command(f"node {verb} {node}")


def reason(lab):
    return lab.call("c")["error"]["reason"]


@pytest.mark.parametrize("model", MODELS)
def test_a_call_under_way_is_setting_up_and_not_down(start_lab, model):
    lab = start_lab(line(model))
    lab.set_link("e", "b", plane="control", loss=1)
    adding = lab.submit("call add c a b")
    [call] = wait_until(lambda: lab.calls(), "the call to be listed")
    assert call["state"] == "setting-up" and "error" not in call
    lab.expect_state("c", "setting-up")
    with pytest.raises(asonlab.ExpectationError, match="is setting-up, not down"):
        lab.expect_state("c", "down", timeout=0.01)
    lab.set_link("e", "b", loss=0)
    assert adding.result()["state"] == "up"
    with pytest.raises(asonlab.ExpectationError, match="is up, not setting-up"):
        lab.expect_state("c", "setting-up")


@pytest.mark.parametrize("model", MODELS)
def test_a_call_that_comes_back_on_another_terminal_shows_it_and_carries(start_lab, model):
    lab = start_lab(line(model), time_scale=10)
    lab.add_call("first", "a", "b")
    before = lab.add_call("c", "a", "b", restore=True).destination_interface
    lab.delete_call("first")
    lab.cut_link("w", "e")
    wait_until(lambda: lab.show("b", "calls") == [], "the destination to give the call up")
    lab.mend_link("w", "e")
    call = lab.expect_state("c", "up")
    [held] = lab.show("b", "calls")
    assert before != held["interface"] == call["destination_interface"]
    lab.expect_traffic("c")


@pytest.mark.parametrize("model", MODELS)
def test_a_call_that_all_its_nodes_forgot_is_down_says_why_and_carries_nothing(start_lab, model):
    lab = start_lab(line(model))
    lab.add_call("c", "a", "b", restore=True)
    restart(lab, *NODES)
    lab.wait()
    call = lab.call("c")
    assert call["state"] == "down" and call["restore"]
    assert "no node is left that remembers" in call["error"]["reason"]
    lab.expect_no_traffic("c")
    assert not any(lab.show(node, "cross-connects") for node in NODES)
    assert sum(event["event"] == "call-lost" for event in lab.events()) == 1
    lab.delete_call("c")
    assert lab.add_call("c", "a", "b").state == "up"


@pytest.mark.parametrize("model", MODELS)
def test_a_call_is_up_while_its_source_recovers_and_down_if_it_is_cut_meanwhile(start_lab, model):
    lab = start_lab(line(model))
    hops = lab.add_call("c", "a", "b").hops
    lab.kill_node("w")
    restart(lab, "a")
    call = lab.call("c")
    assert call["state"] == "up" and call["hops"] == hops
    lab.expect_traffic("c")
    lab.cut_link("e", "b", plane="data")
    lab.expect_state("c", "down")
    assert reason(lab) == "loss of light on the fibre between e and b"


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("dead", ["a", "w"])
def test_the_state_follows_a_fibre_whose_upstream_node_is_dead(start_lab, model, dead):
    lab = start_lab(line(model))
    ends = f"{dead} {NODES[NODES.index(dead) + 1]}"
    place = f"loss of light on the fibre between {ends.replace(' ', ' and ')}"
    lab.add_call("c", "a", "b")
    lab.command(f"link cut {ends} --plane data")
    lab.expect_state("c", "down")
    lab.kill_node(dead)
    lab.command(f"link mend {ends}")
    assert not any("failed" in hop for hop in lab.expect_state("c", "up", timeout=10).hops)
    lab.expect_traffic("c")
    lab.command(f"link cut {ends} --plane data")
    assert reason(lab) == place


def test_a_call_is_down_once_the_others_have_given_up_on_its_dead_source(start_lab):
    lab = start_lab(line("ason"), time_scale=50)
    lab.add_call("c", "a", "b")
    lab.kill_node("a")
    assert "have released the call" in lab.expect_state("c", "down")["error"]["reason"]


def test_an_obgp_call_outlives_the_restart_of_all_its_gateways(start_lab):
    lab = start_lab(line("obgp"))
    lab.add_call("c", "a", "b", restore=True)
    restart(lab, "w", "e")
    wait_until(lambda: lab.show("w", "calls"), "the source to recall the call")
    call = lab.call("c")
    assert call["state"] == "down" or route_of(call) == "a w e b"
    wait_until(lambda: lab.show("w", "counters").get("obgp.attempts"), "a new lightpath")
    lab.wait()
    lab.expect_state("c", "up")
    lab.expect_traffic("c")


@pytest.mark.parametrize("options", ["", "--restore"])
@pytest.mark.parametrize("model", MODELS)
def test_the_error_of_a_down_call_names_no_fibre_that_has_been_mended(start_lab, model, options):
    lab = start_lab(line(model))
    lab.command(f"call add c a b {options}")
    lab.cut_link("w", "e", plane="data")
    place = re.compile("between (w and e|e and w)")
    wait_until(lambda: place.search(str(lab.call("c").get("error"))), "the place")
    lab.cut_link("e", "b", plane="data")
    lab.mend_link("w", "e")
    assert not place.search(reason(lab))
    lab.wait()
    assert not place.search(reason(lab))
    lab.mend_link("e", "b")
    assert "error" not in lab.expect_state("c", "up")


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
        lab.add_call("c", "a", "b")
        lab.command(fault)
        assert lab.command("call del c") == {"forced": beyond}, fault
        lab.command(cure)
        lab.wait()
        lab.expect_clean()
    lab.add_call("c", "a", "b")
    lab.cut_link("w", "e")
    assert "Signalling could not reach e, b" in lab("call del c").stdout
    assert [e["forced"] for e in lab.events() if e["event"] == "call-deleted"][-1] == ["e", "b"]


@pytest.mark.parametrize("model", MODELS)
def test_a_deletion_that_is_only_slow_forces_no_node(cli, model):
    lab = cli.up(line(model))
    lab.add_call("c", "a", "b")
    lab.set_link("w", "e", delay_ms=300)
    result = lab("call del c")
    assert result.stdout == "" and not any(event.get("forced") for event in lab.events())


def unequal_pair():
    slow = {"delay_ms": 20}
    links = ["a t1", ("t1 t2", slow), ("t2 t3", slow), ("t1 t3", {"metric": 10}), "t3 b"]
    return make_lab({"d": ("ason", "a:p t1:t t2:t t3:t b:p")}, links)


def test_both_ends_of_an_unequal_pair_select_the_working_route(start_lab):
    lab = start_lab(unequal_pair())
    lab.add_call("c", "a", "b", protect=True)
    lab.expect_traffic("c")
    lab.wait()
    call = lab.call("c")
    assert route_of(call) == "a t1 t2 t3 b" and "return_hops" not in call
    selected = [row["role"] for row in lab.show("t3", "sessions") if row["selected"]]
    assert "working" in selected and "protecting" not in selected
    assert not any(event["event"] == "protection-switch" for event in lab.events())


def test_call_show_follows_each_selector_when_the_two_differ(start_lab):
    lab = start_lab(unequal_pair())
    lab.add_call("c", "a", "b", protect=True)
    lab.kill_node("t3")
    lab.cut_link("t1", "t2", plane="data")
    call = lab.expect_state("c", "down")
    assert call["error"]["reason"] == "loss of light on the fibre between t1 and t2"
    call = wait_until(lambda: (now := lab.call("c")).get("return_hops") and now)
    assert route_of(call) == "a t1 t2 t3 b"
    assert [hop["to"] for hop in call["return_hops"]] == ["t1", "t3", "b"]
    lab.start_node("t3")
    lab.wait()
    lab.expect_route("c", "t1", "t3")
    lab.expect_traffic("c")


def test_a_peer_model_call_whose_routing_never_settles_is_no_success(start_lab):
    lab = start_lab(make_lab({"d": ("gmpls-peer", "a:p x:t b:p")}, ["a x", "x b"]))
    lab.set_link("x", "b", plane="data", loss=1)
    with pytest.raises(asonlab.RefusedError, match="call c is up, but routing has not settled"):
        lab.add_call("c", "a", "b")
    lab.set_link("x", "b", loss=0)
    lab.wait()
    lab.delete_call("c")


def test_a_peer_model_call_succeeds_beside_a_link_that_does_not_work(start_lab):
    square = make_lab({"d": ("gmpls-peer", "a:p x:t y:t b:p")}, ["a x", "x b", "a y", "y b"])
    lab = start_lab(square, time_scale=20)
    lab.set_link("a", "y", loss=1)
    wait_until(lambda: any(e["event"] == "te-link" and e["state"] == "down" for e in lab.events()))
    assert route_of(lab.add_call("c", "a", "b")) == "a x b"
