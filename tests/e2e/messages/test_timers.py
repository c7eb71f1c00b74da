"""The timers that a lab file may set, judged by what goes on the wire."""

import statistics

import pytest
from harness import make_lab, refused, shipped_lab, small_lab, tshark

PONNI = make_lab(
    {"d": ({"model": "ason", "routing": "ponni"}, "a:p x:t y:t b:p")}, ["a x", "x y", "y b"]
)
LIGHTPATH = make_lab(
    {"a": ("obgp", "a:p x:gateway"), "b": ("obgp", "y:gateway b:p")}, ["a x", "x y", "y b"]
)
OSPF = make_lab({"d": ("gmpls-overlay", "a:p x:t y:t b:p")}, ["a x", "x y", "y b"])


def gaps(lab, protocol, kind, source, destination, keep=lambda message: True):
    messages = lab.messages(protocol, kind, link=(source, destination))
    times = [m.time for m in messages if m.source == source and m.time > 1 and keep(m)]
    return [later - earlier for earlier, later in zip(times, times[1:])]


def own_lsa(message):
    origin = message.fields["router_id"]
    return any(lsa["kind"] == "router" and lsa["id"] == origin for lsa in message.fields["lsas"])


def own_potse(message):
    groups = [group for potse in message.fields["potses"] for group in potse["groups"]]
    return any(group["group"] == "nodal" for group in groups)


def request(message):
    return message.fields["hello"]["c_type"] == 1


@pytest.mark.parametrize(
    "document, key, value, protocol, kind, seconds, keep",
    [
        (OSPF, "lmp_hello_ms", 700, "lmp", "Hello", 0.7, None),
        (OSPF, "lmp_dead_ms", 35000, "lmp", "Hello", 5, None),
        (OSPF, "ospf_hello_s", 3, "ospf", "Hello", 3, None),
        (OSPF, "ospf_dead_s", 8, "ospf", "Hello", 2, None),
        (OSPF, "ospf_refresh_s", 20, "ospf", "Link State Update", 20, own_lsa),
        (OSPF, "rsvp_refresh_s", 4, "rsvp", "Path", 4, None),
        (OSPF, "rsvp_hello_s", 9, "rsvp", "Hello", 9, request),
        (LIGHTPATH, "bgp_hold_s", 12, "bgp", "KEEPALIVE", 3.5, None),
        (PONNI, "ponni_hello_s", 4, "ponni", "Hello", 4, None),
        (PONNI, "ponni_refresh_s", 24, "ponni", "POTSP", 21, own_potse),
    ],
)
def test_a_periodic_timer_of_the_lab(
    start_lab, document, key, value, protocol, kind, seconds, keep
):
    lab = start_lab(document, virtual=True, settings={key: value}, seed=1)
    lab.add_call("c1", "a", "b")
    lab.sleep(60 * seconds)
    measured = statistics.mean(gaps(lab, protocol, kind, "x", "y", keep or bool))
    assert measured == pytest.approx(seconds, rel=0.15)
    lab.expect_traffic("c1")


@pytest.mark.parametrize("virtual", [True, False], ids=["virtual", "real"])
def test_a_nodes_own_timers_come_before_the_labs(start_lab, virtual):
    settings = {"rsvp_refresh_s": 20, "nodes.wg.rsvp_refresh_s": 2.5, "nodes.eg.bgp_hold_s": 30}
    settings |= {"nodes.w1.rsvp_restart_s": 7, "nodes.w1.rsvp_recovery_s": 11}
    lab = start_lab("two-domains", virtual=virtual, settings=settings)
    lab.add_call("c1", "alice", "bob")
    lab.command("expect message rsvp Hello --from w1 restart_cap.restart_ms=7000")
    lab.kill_node("w1")
    lab.start_node("w1")
    lab.command("expect message rsvp Hello --from w1 restart_cap.recovery_ms=11000")
    lab.stop()

    def by_sender(display_filter, field):
        return dict(tshark(lab.capture, display_filter, "ip.src_host", field, arguments=["-Nn"]))

    others = dict.fromkeys(["alice", "w1", "eg", "e1"], "20000")
    assert by_sender("rsvp.msg == 1", "rsvp.refresh_interval") == {**others, "wg": "2500"}
    assert by_sender("bgp.type == 1", "bgp.open.holdtime") == {"wg": "90", "eg": "30"}


def test_neighbours_with_unlike_timers_keep_a_call(start_lab):
    slow = {"rsvp_hello_s": 60, "rsvp_refresh_s": 600, "lmp_hello_ms": 30000}
    quick = {"rsvp_hello_s": 0.25, "rsvp_refresh_s": 1, "lmp_hello_ms": 50}
    document = shipped_lab("two-domains")
    for index, node in enumerate(document["nodes"].values()):
        node.update(slow if index % 2 else quick)
    lab = start_lab(document, virtual=True, tap="none")
    lab.add_call("c1", "alice", "bob")
    before = len(lab.events())
    lab.sleep(2000)
    lab.expect_traffic("c1")
    states = {event.get("state") for event in lab.events()[before:]}
    assert states.isdisjoint({"down", "silent", "released"}), states


def test_a_lost_message_is_sent_again_when_the_timer_says(start_lab):
    lab = start_lab(small_lab(), virtual=True, settings={"nodes.a.rsvp_retransmit_ms": 400})
    lab.drop_messages("a", "x", "rsvp", "Path")
    assert lab.add_call("c1", "a", "b").setup_ms == pytest.approx(400, abs=5)


@pytest.mark.parametrize(
    "document, key, seconds, held",
    [
        (OSPF, "rsvp_setup_s", 2, "rsvp Resv"),
        (OSPF, "rsvp_setup_s", 200, "rsvp Resv"),
        (LIGHTPATH, "obgp_timeout_s", 2, "obgp Reservation"),
    ],
)
def test_a_set_up_is_given_up_when_the_timer_says(start_lab, document, key, seconds, held):
    lab = start_lab(document, virtual=True, settings={key: seconds})
    lab.command(f"link hold y x {held}")
    refused(lab, "call add c1 a b")
    sent = [m for m in lab.messages(call="c1") if m.source == "x"]
    giving_up = next(m for m in sent if "Tear" in m.message)
    assert giving_up.time - sent[0].time == pytest.approx(seconds, abs=0.5)


def test_wait_outlasts_a_long_dead_interval(start_lab):
    routers = make_lab({"d": ("gmpls-peer", "a:p b:p")}, ["a b"])
    lab = start_lab(routers, virtual=True, ospf_dead_s=200)
    lab.cut_link("a", "b")
    lab.wait()
    [cut], down = lab.events("link-cut"), lab.events("ospf-neighbor")[-1]
    assert 150 <= down.time - cut.time <= 200


@pytest.mark.parametrize(
    "changes, place, cure",
    [
        (["lmp_hello_ms=900", "lmp_dead_ms=900"], "settings", "longer than lmp_hello_ms"),
        (["ospf_dead_s=8", "nodes.x.ospf_hello_s=9"], "nodes.x", "longer than ospf_hello_s"),
        (["nodes.y.ospf_hello_s=5"], "nodes.y.ospf_hello_s", "x and y would never be OSPF"),
        (["rsvp_refresh_s=0"], "rsvp_refresh_s=0", "from 1 to 86400"),
    ],
)
def test_timers_that_cannot_work_are_refused(cli, changes, place, cure):
    options = [f"--set={change}" for change in changes]
    error = cli("check", cli.file(OSPF), *options, status=2).stderr
    assert place in error and cure in error
