"""A P node that runs the user's own program: the example client, and variants of it."""

import json
import os
from xml.etree import ElementTree

import asonlab
import pytest
from browser import chromium
from harness import (
    ROOT,
    assert_capture_is_sound,
    final_capture,
    make_lab,
    route_of,
    shipped_lab,
    trace,
    tshark,
    wait_until,
)

EXAMPLE = ROOT / "examples" / "uni_client.py"
ALICE, BOB = "10.1.0.1", "10.2.0.3"
ROUTE = "alice w1 wg eg e1 bob"


def two_domains(**commands):
    """alice is an ASON client, and bob a GMPLS one."""
    lab = shipped_lab("two-domains")
    for name, command in commands.items():
        lab["nodes"][name]["command"] = command
        for link in lab["links"]:
            if name in link["ends"]:
                link["lmp"] = False
    return lab


def variant(cli, *changes):
    """The example, with each old text replaced by the new one after it."""
    text = EXAMPLE.read_text()
    for old, new in zip(changes[::2], changes[1::2]):
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    path = cli.folder / f"client{len(list(cli.folder.glob('client*.py')))}.py"
    path.write_text(text)
    return f"python3 {path}"


def names(lab):
    return [call["name"] for call in lab.calls()]


def test_the_examples_call_crosses_both_domains_and_outlives_three_refresh_periods(start_lab):
    client = "uni_client.py --refresh-ms 1000"
    document = two_domains(alice=f"{client} first={BOB}")
    document["nodes"]["carol"] = {
        "role": "p",
        "domain": "west",
        "command": f"{client} doomed={BOB}",
    }
    document["links"].append({"ends": ["carol", "w1"], "lmp": False})
    lab = start_lab(document)
    lab.expect_traffic("first")
    lab.command(f"expect route first {ROUTE}")
    (call,) = [call for call in lab.calls() if call["name"] == "first"]
    assert (call["name"], call["state"], call["source"]) == ("first", "up", "alice")
    assert [session["kind"] for session in call["sessions"]] == ["uni", "i-nni", "e-nni", "i-nni"]
    at_bob = lab.exec("bob", "ip", "-j", "addr", "show", call["destination_interface"]).output
    assert json.loads(at_bob)[0]["addr_info"][0]["local"] == call["destination_address"]

    # The call of a client that has died shows how long state lasts without refreshes.
    lab.expect_traffic("doomed")
    assert lab.command("node kill carol")["state"] == "killed"
    lab.wait()
    wait_until(lambda: names(lab) == ["first"], "the dead client's call to time out")
    with pytest.raises(asonlab.RefusedError, match="not running"):
        lab.add_call("c2", "carol", "bob")
    lab.start_node("carol")
    wait_until(lambda: "doomed" in names(lab), "the restarted client's call")
    lab.expect_traffic("doomed")
    lab.delete_call("doomed")

    lab.expect_traffic("first")
    assert lab.command("call del first") == {"forced": []}
    lab.expect_no_traffic("first")
    lab.expect_clean()
    assert "172.16." not in lab.exec("alice", "ip", "addr").output
    told = [e["event"] for e in lab.events() if e.get("call") == "first" and "node" not in e]
    told = [name for name in told if name != "call-changed"]
    assert told == ["call-requested", "call-up", "call-deleted"]

    capture = final_capture(lab)
    assert_capture_is_sound(capture)
    sent = "ip.src == 100.64.0.1"
    assert tshark(capture, "lmp && ip.addr == 100.64.0.0/30") == []
    assert {row[0] for row in tshark(capture, sent, "rsvp.msg")} == {"1", "5"}
    assert tshark(capture, f"{sent} && (rsvp.msgid || rsvp.msgid_ack || rsvp.hello)") == []
    paths = tshark(capture, f"{sent} && rsvp.path", "rsvp.ctype.session", "frame.time_relative")
    assert {c_type for c_type, _ in paths} == {"11"}
    assert len(paths) > 4 and float(paths[-1][1]) - float(paths[0][1]) > 3
    ends = tshark(capture, f"{sent} && rsvp.path", "rsvp.guni.srctna.ipv4", "rsvp.guni.dsttna.ipv4")
    assert set(ends) == {(ALICE, BOB)}


@pytest.mark.skipif(not os.environ.get("ASONLAB_LONG"), reason="ASONLAB_LONG is not set")
def test_its_call_outlives_three_of_our_own_refresh_periods(cli, start_lab):
    lab = start_lab(two_domains(alice=f"uni_client.py first={BOB}"))
    lab.expect_traffic("first")
    lab.sleep(140)
    for sender, kind in ("alice", "Path"), ("w1", "Resv"):
        assert (
            len([m for m in trace(cli, lab.out) if (m["source"], m["message"]) == (sender, kind)])
            > 3
        )
    lab.expect_traffic("first")
    assert [e["event"] for e in lab.events()].count("call-requested") == 1


def test_calls_are_placed_and_answered_in_either_model(start_lab):
    lab = start_lab(two_domains(alice="uni_client.py", bob="uni_client.py"))
    assert route_of(lab.add_call("c1", "alice", "bob")) == ROUTE
    lab.expect_traffic("c1")
    with pytest.raises(asonlab.UsageError, match="its source"):
        lab.reroute_call("c1")
    with pytest.raises(asonlab.UsageError, match="only a call's name"):
        lab.add_call("c2", "alice", "bob", protect=True)
    with pytest.raises(asonlab.RefusedError, match="your own"):
        lab.show("alice", "ports")
    lab.cut_link("w1", "wg", plane="data")
    lab.expect_state("c1", "down")
    lab.expect_no_traffic("c1")
    lab.mend_link("w1", "wg")
    lab.expect_state("c1", "up")
    lab.expect_traffic("c1")
    lab.delete_call("c1")
    lab.discover()
    lab.wait()
    lab.expect_clean()
    assert_capture_is_sound(final_capture(lab))


def test_our_client_calls_it_and_restores_the_call(start_lab):
    document = make_lab(
        {"d": ("ason", "a:p x:t y:t z:t b:p")},
        ["a x", "x z", "x y", "y z", ("z b", {"lmp": False})],
    )
    document["nodes"]["b"]["command"] = "uni_client.py"
    lab = start_lab(document)
    call = lab.add_call("c1", "a", "b", restore=True, egress_channel=2)
    assert call["destination_interface"] == "term2"
    lab.expect_traffic("c1")
    lab.cut_link("x", "z")
    lab.wait()
    lab.expect_route("c1", "a", "x", "y", "z", "b")
    lab.expect_traffic("c1")
    lab.mend_link("x", "z")
    lab.wait()
    assert route_of(lab.revert_call("c1")) == "a x z b"
    lab.expect_traffic("c1")
    lab.delete_call("c1")
    lab.expect_clean()


def test_a_gmpls_client_that_says_as_little_as_it_can(cli, start_lab):
    client = variant(
        cli,
        *("SESSION: (11, self.neighbor +", "SESSION: (7, socket.inet_aton(tna) +"),
        *("CALL_ID: (0, bytes(16)),", ""),
        *("GENERALIZED_UNI: (1, ends),", ""),
        *("HOP: (3, self.address + word(0) + link)", "HOP: (1, self.address + word(0))"),
        *("word(1 << 29 | 2 << 25 | channel)", "word(channel)"),
        *("(self.neighbor_ipcc, 0)", "(socket.inet_ntoa(self.neighbor), 0)"),
        *("if admin_bits(path) & DELETE else", "if False else"),
        *("self.delete(*words)", "[self.tear(c) for c in list(self.calls.values()) if c.name]"),
    )
    lab = start_lab(two_domains(bob=f"{client} --refresh-ms 1000 first={ALICE}"))
    lab.expect_traffic("first")
    lab.add_call("c2", "alice", "bob")
    lab.expect_traffic("c2")
    lab.delete_call("c2")
    for node, answer in ("e1", "Resv --to bob"), ("bob", "Path --from bob"):
        lab.kill_node(node)
        lab.command("mark")
        lab.start_node(node)
        lab.command(f"expect message rsvp {answer}")
        assert [(call["name"], call["state"]) for call in lab.calls()] == [("first", "up")]
    lab.expect_traffic("first")
    assert lab.command("call del first") == {"forced": []}
    lab.command("expect no-message rsvp Path admin_status=*")
    lab.expect_clean()


def test_names_that_are_odd_missing_or_taken(cli, start_lab, tmp_path):
    client = variant(cli, "zlib.crc32(text) % 0xFFFF + 1", "1")
    document = two_domains(alice=f"{client} 'my call!={BOB}' ={BOB} twin={BOB} twin={BOB}")
    for link in document["links"]:
        link["channels"] = 4
    lab = start_lab(document)
    expected = ["my_call_", f"{ALICE}-2", "twin", f"twin.{ALICE}-4"]
    for name in expected:
        lab.expect_traffic(name)
    assert names(lab) == expected
    assert lab.call(expected[3])["session_name"] == "twin"
    with pytest.raises(asonlab.UsageError, match="already"):
        lab.add_call("twin", "bob", "alice")
    lab.stop()
    for channel, name in (1, expected[0]), (2, expected[1]), (4, expected[3]):
        paths = [m for m in trace(cli, lab.out, "--call", name) if m["message"] == "Path"]
        assert {m["source"] for m in paths} == set(ROUTE.split()[:-1])
        assert {m["fields"]["upstream_label"]["channel"] for m in paths} == {channel}

    cli("report", lab.out)
    with chromium(tmp_path) as page:
        page.open(lab.out)
        text = page.script("return document.body.textContent")
    assert all(name in text for name in expected)


def test_a_client_that_takes_no_requests_has_its_call_ended_by_the_network(cli, start_lab):
    deaf = variant(cli, 'os.open(json.load(file)["requests"], os.O_RDWR)', "os.pipe()[0]")
    lab = start_lab(two_domains(alice=f"{deaf} first={BOB}"))
    lab.expect_state("first", "up")
    with pytest.raises(asonlab.RefusedError, match="does not read the pipe"):
        lab.add_call("c2", "alice", "bob")
    assert lab.command("call del first") == {"forced": ["w1"]}
    lab.command("expect message rsvp PathErr error_spec.code=2 --to alice")
    lab.expect_clean()
    assert names(lab) == []


def test_a_refused_call_has_the_true_reason(start_lab):
    document = two_domains(alice=f"uni_client.py one={BOB} two={BOB}")
    document["links"][3]["channels"] = 1
    lab = start_lab(document)
    lab.expect_state("one", "up")
    error = lab.expect_state("two", "failed")["error"]
    assert error["node"] == "eg" and "no free channel" in error["reason"]
    assert names(lab) == ["one"]
    with pytest.raises(asonlab.UsageError, match="no call named"):
        lab.expect_state("three", "up", timeout=0.2)


def test_a_scenario_may_name_the_programs_call(cli):
    document = two_domains(alice=f"sleep 0.3; exec uni_client.py late={BOB}")
    document["scenario"] = ["expect traffic late", f"expect route late {ROUTE}"]
    results = cli.json("run", cli.file(document))
    assert results["failed"] == 0
    assert [(call["name"], call["state"]) for call in results["calls"]] == [("late", "up")]


BROKEN = {
    "RFC 3474, 4.3.3": ("            **pick(path, CALL_ID),\n", ""),
    "RFC 3474, 4.3.4": ("SESSION, HOP, CALL_ID, SENDER", "SESSION, HOP, SENDER"),
    "RFC 3474, 4.3.1: the CALL_ID of a new": (
        "(0, bytes(16))",
        "(1, word(1 << 24) + self.address + word(0) + word(tunnel_id))",
    ),
    "RFC 2205, 3.1.4": ("self.address + path[HOP][1][4:]", "path[HOP][1]"),
}


def failed_requirements(cli, command, status):
    junit = cli.folder / "junit.xml"
    given = ["--set", f"nodes.client.command={command}"] if command else []
    cli("run", "uni-conformance", "--junit", junit, *given, status=status)
    cases = list(ElementTree.parse(junit).iter("testcase"))
    assert len(cases) > 15 and all(case.get("name").startswith("RFC ") for case in cases)
    return [case.get("name") for case in cases if case.find("failure") is not None]


@pytest.mark.parametrize("command", [None, "asonlab-node"])
def test_uni_conformance_passes_the_example_and_our_own_node(cli, command):
    assert failed_requirements(cli, command, 0) == []


@pytest.mark.parametrize("requirement", BROKEN)
def test_uni_conformance_fails_a_broken_client_in_just_that_requirement(cli, requirement):
    command = variant(cli, *BROKEN[requirement]) + " --refresh-ms 200"
    (failed,) = failed_requirements(cli, command, 1)
    assert failed.startswith(requirement)


def test_uni_conformance_judges_the_paths_of_a_client_that_takes_no_orders(cli):
    deaf = variant(cli, 'os.open(json.load(file)["requests"], os.O_RDWR)', "os.pipe()[0]")
    failed = failed_requirements(cli, f"{deaf} --refresh-ms 200 mine=10.1.0.3", 1)
    sections = [title.split(":")[0] for title in failed]
    assert sections == [
        "RFC 3473, 3.1",
        "RFC 3473, 7.2.1",
        "RFC 3474, 4.3.1",
        "RFC 2205, 3.1.5",
        "RFC 3474, 4.3.4",
    ]


def test_a_client_without_ospf_is_served_in_the_peer_model(cli, start_lab):
    session = "(11, self.neighbor + word", "(7, socket.inet_aton(tna) + word"
    rest = "            GENERALIZED_UNI: (1, ends),\n", ""
    document = two_domains(bob=variant(cli, *session, *rest))
    document["domains"]["east"]["model"] = "gmpls-peer"
    lab = start_lab(document)
    assert route_of(lab.add_call("c1", "bob", "alice")).split() == ROUTE.split()[::-1]
    lab.expect_traffic("c1")


def test_the_user_is_told_why_a_clients_path_was_not_taken(start_lab):
    lab = start_lab(two_domains(alice="uni_client.py first=10.1.0.2"))
    event = wait_until(
        lambda: [e for e in lab.events() if e["event"] == "message-rejected"], "the event"
    )[0]
    assert (event["node"], event["from"]) == ("w1", "alice")
    with pytest.raises(asonlab.UsageError, match="w1 did not take a message from alice: .*end at"):
        lab.command("call show first")
