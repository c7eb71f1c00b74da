"""Discovery on real labs, judged against the cabling in `link ls`."""

import itertools
import os
import random

import pytest

from harness import assert_capture_is_sound, final_capture, make_lab, tshark, wait_until

BY_LIGHT = ["parallel", "concurrent", "coded"]
MECHANISMS = ["in-band", *BY_LIGHT]
CONTROL_LOSS = {"links.*.loss": 0.05, "links.*.impair": "control"}
LIGHT = "vlan.etype == 0x88b5"

long_form = pytest.mark.skipif(not os.environ.get("ASONLAB_LONG"), reason="ASONLAB_LONG is not set")


def true_ports(lab):
    """By node and port, its neighbour and the port there."""
    ports = {}
    for link in lab.links():
        a, b = link["ends"]
        for at_a, at_b in link["data_links"]:
            ports[a, at_a], ports[b, at_b] = (b, at_b), (a, at_a)
    return ports


def assert_discovery_is_true(lab):
    truth = true_ports(lab)
    learned = {
        (node, row["port"]): (row["neighbor"], row["remote_port"])
        for node in {node for node, _ in truth}
        for row in lab.show(node, "ports")
        if row["state"] == "up"
    }
    assert learned == truth


def wrong_mappings(lab, truth):
    return [
        event
        for event in lab.events()
        if event["event"] == "data-link" and event["neighbor"]
        if (event["neighbor"], event["remote_port"]) != truth[event["node"], event["port"]]
    ]


def line(fibre=None):
    fibre = {"channels": 2, **(fibre or {})}
    return make_lab(
        {"d": ("ason", "alice:p t1:t t2:t t3:t bob:p")},
        ["alice t1", ("t1 t2", fibre), ("t2 t3", fibre), "t3 bob"],
    )


def hub(seed):
    """A node of degree 12, with parallel fibres and unequal channel counts around it."""
    chance = random.Random(seed)
    spokes = [f"t{i}" for i in range(12)]
    links = [(f"hub {spoke}", {"channels": chance.randint(1, 2)}) for spoke in spokes]
    links += [("t0 t1", {"channels": channels}) for channels in (2, 2, 3)]
    nodes = " ".join(["alice:p bob:p hub:t", *(f"{spoke}:t" for spoke in spokes)])
    return make_lab({"d": ("ason", nodes)}, [*links, "alice t1", "bob t6"])


def check_lab(start_lab, document, mechanism, **settings):
    lab = start_lab(document, discovery=mechanism, **settings)
    assert_discovery_is_true(lab)
    lab.add_call("c1", "alice", "bob")
    lab.expect_traffic("c1")
    if mechanism == "coded":
        assert wrong_mappings(lab, true_ports(lab)) == []


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_an_awkward_graph_is_discovered_despite_control_loss(start_lab, mechanism):
    check_lab(start_lab, hub(1), mechanism, retry_limit_ms=100, **CONTROL_LOSS)


@long_form
@pytest.mark.parametrize("loss", [{}, CONTROL_LOSS], ids=["no-loss", "loss"])
@pytest.mark.parametrize("mechanism", MECHANISMS)
@pytest.mark.parametrize("graph", ["ring", "basic", "triangular"])
def test_the_cost266_labs_are_discovered(start_lab, graph, mechanism, loss):
    check_lab(start_lab, f"cost266-{graph}", mechanism, **loss)


@pytest.mark.parametrize("mechanism", ["in-band", "concurrent", "coded"])
def test_a_fibre_with_delay_is_discovered(start_lab, mechanism):
    check_lab(start_lab, line({"delay_ms": 3}), mechanism, retry_limit_ms=100)


def test_without_reservations_light_collides_into_a_wrong_mapping(start_lab):
    """The paper's section 4: the watcher cannot tell whose light it sees."""
    names = [f"t{i}" for i in range(6)]
    mesh = make_lab(
        {"d": ("ason", " ".join(f"{name}:t" for name in names))},
        [(f"{a} {b}", {"channels": 1}) for a, b in itertools.combinations(names, 2)],
        settings={"discovery": "parallel", "retry_limit_ms": 20},
    )

    def collides(**settings):
        lab = start_lab(mesh, **settings)
        truth = true_ports(lab)
        lab.stop()
        return wrong_mappings(lab, truth) != []

    assert any(collides(reserve_neighbors="false", seed=seed) for seed in range(5))
    assert not collides()


@pytest.mark.parametrize("mechanism", ["concurrent", "coded"])
def test_discover_spares_a_call_and_light_says_nothing_of_its_sender(start_lab, mechanism):
    lab = start_lab(line(), discovery=mechanism, retry_limit_ms=100)
    lab.add_call("c1", "alice", "bob")
    before = len(lab.events())
    lab.discover()
    lab.expect_traffic("c1")
    assert_discovery_is_true(lab)
    capture = final_capture(lab)
    later = [event["event"] for event in lab.events()[before:]]
    assert "sweep-ended" in later and "fault" not in later

    assert_capture_is_sound(capture)
    assert tshark(capture, "lmp && vlan") == []
    frames = set(tshark(capture, LIGHT, "eth.src", "eth.dst", "data.data"))
    assert len(frames) == 2, "light is on or off, and no more"


def states(lab, node, neighbor):
    return {row["state"] for row in lab.show(node, "ports") if row["neighbor"] == neighbor}


def routed_fibres(lab):
    links = lab.show("t1", "ted")["links"]
    return {(link["router"], link["neighbor"]) for link in links if link["free"]}


def test_the_periodic_timer_finds_an_idle_fibre_dark_and_mended(start_lab):
    lab = start_lab(line(), discovery="coded", verify_interval_s=1)
    lab.cut_link("t2", "t3", plane="data")
    wait_until(lambda: states(lab, "t2", "t3") == states(lab, "t3", "t2") == {"down"})
    wait_until(lambda: not routed_fibres(lab) & {("t2", "t3"), ("t3", "t2")})
    lab.mend_link("t2", "t3")
    wait_until(lambda: routed_fibres(lab) >= {("t2", "t3"), ("t3", "t2")})
    wait_until(lambda: states(lab, "t2", "t3") == {"up"})


def test_a_cut_is_localised_by_channel_status_and_a_restart_loses_no_mapping(start_lab):
    lab = start_lab(line())
    lab.add_call("c1", "alice", "bob")
    lab.expect_traffic("c1")
    lab.cut_link("t1", "t2", plane="data")
    lab.expect_state("c1", "down")
    lab.wait()
    assert states(lab, "t1", "t2") == states(lab, "t2", "t1") == {"down"}
    for pair in ("alice", "t1"), ("t2", "t3"), ("t3", "bob"):
        assert states(lab, *pair) == states(lab, *reversed(pair)) == {"up"}

    lab.kill_node("t2")
    lab.start_node("t2")
    lab.mend_link("t1", "t2")
    lab.wait()
    assert_discovery_is_true(lab)
    lab.expect_traffic("c1")

    capture = final_capture(lab)
    assert_capture_is_sound(capture)
    # Loss of light spread both ways, so every IPCC has carried a Signal Fail.
    failures = tshark(capture, "lmp.msg == 17 && lmp.channel_status == 3", "frame.interface_name")
    assert len(set(failures)) == 4


def test_both_ends_of_a_full_fibre_restart_together_and_keep_its_call(start_lab):
    lab = start_lab(line({"channels": 1}))
    lab.add_call("c1", "alice", "bob")
    for verb, node in itertools.product(("kill", "start"), ("t1", "t2", "t3")):
        lab.command(f"node {verb} {node}")
    lab.wait()
    assert_discovery_is_true(lab)
    lab.expect_traffic("c1")
    lab.delete_call("c1")
    lab.expect_clean()
