"""`link drop`, `link hold` and `link release`, on both back ends."""

import collections

import pytest
from asonlab import LabWarning
from browser import chromium
from harness import assert_capture_is_sound, final_capture, make_lab, refused, small_lab, tshark
from plugin import LOAD

BOTH = pytest.mark.parametrize("virtual", [True, False], ids=["virtual", "real"])
LIGHTPATH = make_lab(
    {"a": ("obgp", "pa:p ga:gateway"), "b": ("obgp", "gb:gateway pb:p")},
    ["pa ga", "ga gb", "gb pb"],
)


def two_domains(west, east):
    domains = {"west": (west, "alice:p w1:t wg:gateway"), "east": (east, "eg:gateway e1:t bob:p")}
    return make_lab(domains, ["alice w1", "w1 wg", "wg eg", "eg e1", "e1 bob"])


def since_mark(lab, words):
    return lab.request(f"expect message {words} --timeout 0").result["messages"]


def live_and_die(lab, name):
    lab.add_call(name, "alice", "bob")
    lab.expect_traffic(name)
    assert lab.delete_call(name) == []
    lab.expect_clean()


MODELS = [("ason", "gmpls-overlay"), ("gmpls-peer", "ason")]


@pytest.mark.parametrize(
    "virtual, west, east, losses",
    [(virtual, *models, 1) for virtual in (True, False) for models in MODELS]
    + [(True, "ason", "ason", 4), (True, "gmpls-overlay", "gmpls-peer", 4)],
)
def test_each_signalling_message_is_lost_in_turn(start_lab, virtual, west, east, losses):
    lab = start_lab(two_domains(west, east), virtual=virtual)
    live_and_die(lab, "plain")
    sent = since_mark(lab, "rsvp any session=* --no-keep-alives")
    # A slow machine may have made a node repeat itself.
    distinct = {(m["source"], m["fields"]["message_id"]["id"]): m for m in sent}.values()
    kinds = collections.Counter((m["source"], m["destination"], m["message"]) for m in distinct)
    # On each of five links: Path and Resv to set it up, both again to delete it, and PathTear.
    assert sorted(kinds.values()) == [1] * 5 + [2] * 10

    for number, message in enumerate(distinct):
        source, destination, kind = message["source"], message["destination"], message["message"]
        deleting = message["fields"].get("admin_status", {}).get("deleting")
        which = f"rsvp {kind} admin_status.deleting{'=' if deleting else '!='}true"
        lab.command("mark")
        lab.command(f"link drop {source} {destination} {which} --count {losses}")
        live_and_die(lab, f"c{number}")
        lost = since_mark(lab, "any any --fate dropped")
        found = [(m["source"], m["message"], m["call"]) for m in lost]
        assert found == [(source, kind, f"c{number}")] * losses

    for source, destination, _ in (kind for kind in kinds if kind[2] == "Path"):
        name = f"ack-{source}"
        lab.command("mark")
        lab.drop_messages(source, destination, "rsvp", "Ack")
        lab.add_call(name, "alice", "bob")
        lab.command(f"expect message rsvp Ack --from {source} --fate dropped")
        lab.expect_traffic(name)
        assert lab.delete_call(name) == []
        lab.expect_clean()


@BOTH
def test_skip_and_count_choose_which_are_lost(start_lab, virtual):
    lab = start_lab(small_lab(), virtual=virtual)
    lab.hold_messages("b", "x", "rsvp", "any")
    lab.command("link drop x b rsvp path --skip 1 --count 2")
    lab.command("link drop x b rsvp path --skip 4")
    lab.add_call("c1", "a", "b", wait=False)
    lab.command("expect message rsvp Path --from x --fate dropped --count 3")
    fates = [m.get("fate") for m in since_mark(lab, "rsvp Path --from x")]
    assert fates[:5] == [None, "dropped", "dropped", None, "dropped"]
    assert since_mark(lab, "rsvp any --from a --fate dropped") == []
    assert [rule["action"] for rule in lab.command("link ls")[1]["tampering"]] == ["hold"]
    lab.release_messages("b", "x")
    lab.expect_state("c1", "up")


@BOTH
def test_a_held_message_arrives_only_when_it_is_released(start_lab, virtual):
    lab = start_lab("two-domains", virtual=virtual)
    lab.hold_messages("eg", "wg", "rsvp", "Resv")
    assert lab.add_call("c1", "alice", "bob", wait=False).state == "setting-up"
    lab.command("expect message rsvp Resv --from eg --fate held")
    lab.command("expect no-message rsvp Resv --from wg --timeout 0.3")
    assert lab.call("c1").state == "setting-up"
    with pytest.warns(LabWarning, match="nothing is being held or dropped from wg to eg"):
        lab.release_messages("wg", "eg")

    lab.command("link drop wg w1 rsvp ResvErr")
    released = lab.command("link release eg wg")["released"]
    # With every later copy lost, only those that were held can bring the call up.
    lab.command("link drop eg wg rsvp Resv --count 1000")
    lab.expect_state("c1", "up")
    lab.expect_traffic("c1")
    assert released == len(lab.events("message-held")) >= 2
    with pytest.warns(LabWarning, match="`link drop wg w1` met no rsvp ResvErr"):
        lab.stop()
    assert_capture_is_sound(lab.capture)


@BOTH
@pytest.mark.parametrize(
    "source, destination, kind, unsent",
    [("ga", "gb", "Discovery", "Reservation"), ("gb", "ga", "Confirmation", "Report")],
)
def test_a_message_on_tcp_is_held(start_lab, virtual, source, destination, kind, unsent):
    lab = start_lab(LIGHTPATH, virtual=virtual)
    lab.hold_messages(source, destination, "obgp", kind)
    lab.add_call("c1", "pa", "pb", wait=False)
    lab.command(f"expect message obgp {kind} --fate held")
    # Long enough for TCP to send the segment again, twice.
    lab.command(f"expect no-message obgp {unsent} --timeout 1")
    assert lab.command(f"link release {source} {destination}")["released"] == 1
    lab.expect_state("c1", "up")
    lab.expect_traffic("c1")
    lab.expect_message("obgp", kind, count=1)
    lab.expect_no_message("bgp", "NOTIFICATION", {"error_code": "1,2,3,4,5"})


@BOTH
def test_a_bgp_session_comes_up_while_its_updates_are_held(start_lab, virtual):
    lab = start_lab("two-domains", virtual=virtual)
    lab.hold_messages("eg", "wg", "bgp", "UPDATE")
    lab.kill_node("wg")
    with lab.subscribe() as events:
        lab.start_node("wg")
        events.wait_for("bgp-session", node="wg", state="established")
    lab.command("expect message bgp UPDATE nlri=bob --fate held")
    bob = lab.addresses()["bob"]
    assert bob not in str(lab.show("wg", "bgp")) and "bob" not in str(lab.show("wg", "bgp"))
    lab.release_messages("eg", "wg")
    lab.wait()
    lab.expect_traffic(lab.add_call("c1", "alice", "bob"))


def test_the_launcher_leaves_a_held_teardown_to_the_protocol(start_lab):
    lab = start_lab(small_lab(), virtual=True)
    lab.add_call("c1", "a", "b")
    lab.hold_messages("x", "a", "rsvp", "Resv")
    assert lab.delete_call("c1") == []
    deleting = lab.expect_message("rsvp", "Path", {"admin_status.deleting": True}, source="a")[0]
    [tear] = lab.expect_message("rsvp", "PathTear", source="a")
    assert tear.time - deleting.time == pytest.approx(30, abs=0.1)

    lab.release_messages("x", "a")
    lab.add_call("c2", "a", "b")
    lab.hold_messages("x", "b", "rsvp", "PathTear")
    assert lab.delete_call("c2") == []
    released = {event.node: event.time for event in lab.events("call-released", call="c2")}
    # b lets go when its next refresh draws a ResvErr.
    tear = lab.messages("rsvp", "PathTear", call="c2", node="b")[0]
    [refusal] = lab.messages("rsvp", "ResvErr", node="b")
    assert released["b"] - released["x"] == pytest.approx(refusal.time - tear.time, abs=0.1)
    lab.expect_clean()


@BOTH
def test_a_test_message_is_lost_in_the_fibre(start_lab, virtual):
    lab = start_lab(small_lab(), virtual=virtual)
    lab.command("mark")
    for near, far in ("a", "x"), ("x", "a"):
        lab.drop_messages(near, far, "lmp", "Test")
    lab.discover()
    lost = lab.command("expect message lmp Test --fate dropped")["messages"]
    assert {message["link"] for message in lost} == {"a--x fibre"}
    assert {port["state"] for port in lab.show("a", "ports")} == {"up"}
    for near, far in ("a", "x"), ("x", "a"):
        lab.request(f"link release {near} {far}")
    lab.expect_traffic(lab.add_call("c1", "a", "b"))


@BOTH
def test_an_inspected_link_is_still_delayed_and_cut(start_lab, virtual):
    lab = start_lab(small_lab(), virtual=virtual)
    lab.command("link drop a x rsvp PathTear")
    lab.set_link("a", "x", plane="control", delay_ms=15)
    assert lab.add_call("c1", "a", "b").setup_ms >= 30
    assert lab.expect_message("rsvp", "Path", source="a")
    lab.cut_link("a", "x", plane="control")
    assert lab.delete_call("c1") != []
    assert lab.events("message-dropped") == []
    assert lab.command("link release a x")["ended"][0]["count"] == 1


def test_a_real_link_that_is_inspected_captures_each_frame_once(start_lab):
    lab = start_lab(make_lab({"d": ("gmpls-peer", "a:p b:p")}, ["a b"]))
    lab.hold_messages("a", "b", "rsvp", "any")
    lab.exec("a", "ping", "-c20", "-i0.002", "-W30", lab.addresses()["b"])
    lab.request("link release a b")
    pings = tshark(final_capture(lab), "icmp.type == 8", "icmp.seq")
    assert [int(number) for number, in pings] == list(range(1, 21))


def test_one_of_parallel_links_is_chosen(start_lab):
    parallel = make_lab({"d": ("gmpls-overlay", "a:p x:t y:t b:p")}, ["a x", "x y", "x y", "y b"])
    lab = start_lab(parallel, virtual=True)
    lab.command("link drop x y ospf Hello --number 2 --count 2")
    lost = lab.command("expect message ospf Hello --fate dropped --count 2")["messages"]
    assert [message["link"] for message in lost] == ["x--y#2"] * 2


@pytest.mark.parametrize(
    "line, cure",
    [
        ("link drop a b rsvp Path", "a has no link to b"),
        ("link hold a xx rsvp Path", 'unknown node "xx"'),
        ("link release a b", "a has no link to b"),
        ("link drop a x rsvp Path --number 2", "their last is 1"),
        ("link drop a x rsvp Pth", 'did you mean "Path"'),
        ("link hold a x rsvp Path sesion.c_type=7", 'did you mean "session.c_type"'),
        ("link drop a x bgp UPDATE", "link hold"),
        ("link drop a x obgp any", "link hold"),
        ("link drop a x any any", "link cut a x --plane control"),
    ],
)
def test_bad_usage(cli, start_lab, line, cure):
    lab = start_lab(small_lab(), virtual=True)
    assert cure in refused(lab, f"expect fail {line}", status=2).reason
    assert cure in cli("check", cli.file(small_lab(scenario=[line])), status=2).stderr


@BOTH
def test_the_capture_trace_wireshark_and_the_report_mark_them(cli, tmp_path, virtual):
    scenario = [
        "link drop b x rsvp Resv",
        "link hold a x rsvp Path --count 1",
        "call add c1 a b",
        "link release a x",
    ]
    out = cli.folder / "run"
    cli("run", cli.file(small_lab(scenario=scenario)), "--out", out, *["--virtual"] * virtual)
    capture = out / "capture.pcapng"
    marked = tshark(capture, "frame.comment", "frame.number", "rsvp.msg", "frame.comment")
    assert [row[1:] for row in marked] == [
        ("1", "asonlab: held by link hold"),
        ("2", "asonlab: dropped by link drop"),
    ]
    held, dropped = (row[0] for row in marked)
    fates = tshark(capture, "asonlab", "frame.number", "asonlab.fate", arguments=LOAD)
    assert fates == [(held, "held"), (dropped, "dropped")]

    lines = [line.split() for line in cli("trace", out).stdout.splitlines() if line.endswith("]")]
    assert [(line[0], line[-1]) for line in lines] == [(held, "[held]"), (dropped, "[dropped]")]
    for picture in "text", "svg", "mermaid":
        ladder = cli("trace", out, "--call", "c1", "--format", picture).stdout
        assert ladder.count("held") == ladder.count("dropped") == 1

    if virtual:
        with chromium(tmp_path) as page:
            page.open(out)
            assert page.each(".rung.held, .rung.dropped", "e.dataset.frame") == [held, dropped]
            assert page.texts(".rung.dropped .name") == ["Resv (dropped)"]
            page.click(".rung.dropped")
            assert "lost on purpose" in page.text("#message .note")
            assert page.errors() == []
