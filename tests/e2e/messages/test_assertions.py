"""`expect message`, `expect no-message`, `expect setup` and `expect fail --reason`."""

import json
from xml.etree import ElementTree

import asonlab
import pytest
from harness import ASONLAB, make_lab, refused, shipped_lab, small_lab, tshark

NARROW = shipped_lab("two-domains")
NARROW["links"][2]["channels"] = 1
BOTH = pytest.mark.parametrize("virtual", [True, False], ids=["virtual", "real"])


def one_call_and_a_refusal(start_lab, virtual):
    lab = start_lab(NARROW, virtual=virtual)
    lab.add_call("c1", "alice", "bob")
    refused(lab, "call add c2 alice bob")
    return lab


@pytest.fixture(scope="module")
def lab(module_start_lab):
    return one_call_and_a_refusal(module_start_lab, virtual=True)


def count(lab, words):
    return lab.request(f"expect message {words} --timeout 0").result["count"]


@BOTH
def test_the_messages_found_are_those_that_tshark_finds(start_lab, virtual):
    lab = one_call_and_a_refusal(start_lab, virtual)
    questions = {
        "rsvp patherr error_spec.code=24": "rsvp.msg == 3 && rsvp.error.error_code == 24",
        "RSVP Path session.c_type=11,15": "rsvp.msg == 1 && rsvp.ctype.session in {11,15}",
        "rsvp 2 --from eg": "rsvp.msg == 2 && ip.src_host == eg",
        "bgp update nlri=bob": f"bgp.nlri_prefix == {lab.addresses()['bob']}",
        "lmp Config --from w1": "lmp.msg == 1 && ip.src_host == w1",
    }
    found = {words: lab.command(f"expect message {words}")["messages"] for words in questions}
    lab.stop()
    for words, display_filter in questions.items():
        theirs = tshark(lab.capture, display_filter, arguments=["-Nn"])
        assert [line["frame"] for line in found[words]] == [int(n) for n, in theirs], words


@pytest.mark.parametrize(
    "words, expected",
    [
        ("rsvp Path --call c1", 5),
        ("rsvp Path --call c1 --to bob", 1),
        ("rsvp Resv --call c2", 0),
        ("rsvp any --call c1 --leaving west --no-keep-alives session=*", 1),
        ("rsvp Path --call c1 generalized_uni=*", 3),
        ("rsvp Path --call c1 generalized_uni!=*", 2),
        ("rsvp Path --call c1 session.destination=bob sender_template.address=alice", 2),
        ("rsvp Path --call c1 session.destination!=bob", 3),
        ("rsvp Path --call c1 hop.address=w1", 1),
        ("rsvp Path --call c1 upstream_label.label=0x24000001", 5),
        ("rsvp Path --call c1 explicit_route.hops.type=UNNUMBERED --from eg", 1),
        ("rsvp Path --call c1 time_values.refresh_ms>29999 time_values.refresh_ms<30001", 5),
        ("rsvp Path --call c1 time_values.refresh_ms>30000", 0),
        ("rsvp Path session_attribute.name=c* --to w1", 2),
        ("rsvp Path admin_status.deleting=true", 0),
        ("rsvp any --malformed", 0),
        ("rsvp Path --call c1 --fate dropped", 0),
        ("rsvp Path --call c1 time_values.refresh_ms>=30000 time_values.refresh_ms<=30000", 5),
        ("rsvp Path --call c1 time_values.refresh_ms<=29999", 0),
        ("rsvp PathErr --to alice error_spec.meaning=label*", 1),
        ("rsvp PathErr --to alice 'error_spec.text=*link to eg*'", 1),
        ("rsvp PathErr --to alice 'error_spec.text=*link to e1*'", 0),
        ("any any --leaving west *=w1", 0),
        ("rsvp Path --call c1 --leaving west *=w1,alice", 1),
        ("bgp OPEN --from wg capabilities.as=64512 my_as=64512", 1),
        ("bgp OPEN --from wg capabilities.as=64513", 0),
    ],
)
def test_what_each_word_chooses(lab, words, expected):
    assert count(lab, words) == expected


def test_a_type_of_several_words_needs_no_quotes(lab):
    spellings = "'Link State Update'", "link-state-update", "LinkStateUpdate", "4"
    counts = {count(lab, f"ospf {spelling}") for spelling in spellings}
    assert len(counts) == 1 and counts != {0}


def test_the_packages_list_takes_a_type_as_the_commands_do(lab):
    updates = lab.messages("ospf", "link-state-update")
    assert {each.message for each in updates} == {"Link State Update"}
    assert len(lab.messages("ospf", "4")) == len(updates) < len(lab.messages("ospf", "any"))
    with pytest.raises(asonlab.UsageError, match='did you mean "PathErr"'):
        lab.messages("rsvp", "PathError")


@BOTH
def test_a_message_inside_a_call_is_from_the_calls_end_and_counts_once(start_lab, virtual):
    document = make_lab({"d": ("gmpls-peer", "pa:p x:t pb:p")}, ["pa x", "x pb"])
    lab = start_lab(document, virtual=virtual)
    call = lab.add_call("c1", "pa", "pb")
    inside = f"ospf Hello --from pa --to pb *={call['source_address']}"
    lab.command(f"expect message {inside} --count 3 --timeout 30")
    hellos = lab.command(f"expect message {inside}")["messages"]
    assert len({each["link"] for each in hellos}) == 1


def test_a_strict_channel_and_a_clients_metric_can_be_asserted(start_lab):
    domains = {"one": ("obgp", "a:p g1:gateway"), "two": ("obgp", "g2:gateway b:p")}
    lab = start_lab(make_lab(domains, ["a g1", "g1 g2", "g2 b"]), virtual=True)
    lab.add_call("c1", "a", "b", channel=2)
    assert count(lab, "obgp Discovery channel=2") == 1

    document = make_lab({"d": ("ason", "a:p x:t y:t b:p")}, [("a x", {"metric": 7}), "x y", "y b"])
    document["domains"]["d"]["routing"] = "ponni"
    assert count(start_lab(document, virtual=True), "ponni POTSP potses.groups.metric=7") > 0


def test_a_count_must_be_exact(lab):
    lab.command("expect message rsvp Path --call c1 --count 5")
    assert "but 5 were sent" in refused(lab, "expect message rsvp Path --call c1 --count 4").reason
    too_few = refused(lab, "expect message rsvp Path --call c1 --count 6 --timeout 0.5")
    assert "exactly 6" in too_few.reason and "after 0.5 s" in too_few.reason
    lab.command("expect message rsvp ResvErr --count 0")


def test_a_failure_shows_the_nearest_messages_and_how_they_differ(lab):
    answer = refused(lab, "expect message rsvp PathErr error_spec.code=25 --to alice --timeout 0")
    nearest, line, difference, *_ = answer.reason.splitlines()[1:]
    assert nearest == "The nearest:"
    assert "w1 > alice, rsvp PathErr" in line
    assert difference.strip() == "but error_spec.code is 24, not 25"
    assert answer.result["nearest"][0]["fields"]["error_spec"]["code"] == 24

    answer = refused(lab, "expect no-message rsvp PathErr --to alice")
    assert "expected no rsvp PathErr to alice, but 1 was sent" in answer.reason
    assert "w1 > alice, rsvp PathErr" in answer.reason


MISSPELT = [
    ("rvsp Path", 'did you mean "rsvp"'),
    ("rsvp PathError", 'did you mean "PathErr"'),
    ("ospf Path", 'ospf has no message "Path"'),
    ("ospf Link State Update", 'has no message "Link"'),
    ("rsvp PathErr error_spec.cod=24", 'did you mean "error_spec.code"'),
    ("rsvp PathErr eror_spec.code=24", 'did you mean "error_spec.code"'),
    ("bgp UPDATE error_spec.code=24", 'no bgp message has a field "error_spec.code"'),
    ("rsvp PathErr error_spec.node=wgg", 'did you mean "wg"'),
    ("rsvp PathErr error_spec.node=10.1.0", "an address or a node's name"),
    ("rsvp PathErr error_spec.code=twenty", "it takes a number"),
    ("rsvp PathErr error_spec.code=", "it takes a number"),
    ("rsvp PathErr error_spec.code=-24", "never negative"),
    ("rsvp PathErr error_spec.meaning=no_route", "it is never"),
    ("rsvp PathErr error_spec=24", "it holds other fields"),
    ("rsvp PathErr error_spec.node>3", "compare a field that is a number"),
    ("rsvp Path admin_status.deleting=1", "true or false"),
    ("obgp Error error.cause=competiton", 'did you mean "competition"'),
    ("rsvp Path session", "write FIELD=VALUE"),
    ("rsvp any *=w11", 'did you mean "w1"'),
    ("rsvp Path --from alcie", 'did you mean "alice"'),
    ("rsvp Path --from w1 --to w1", "must differ"),
    ("rsvp Path --leaving wets", 'did you mean "west"'),
    ("rsvp Path --call c11", 'did you mean "c1"'),
    ("ospf any --call c1", "leave out --call"),
]


@pytest.mark.parametrize("words, cure", MISSPELT)
def test_a_misspelt_check_cannot_pass(lab, words, cure):
    for command in "expect message", "expect no-message", "expect fail expect message":
        assert cure in refused(lab, f"{command} {words}", status=2).reason


def test_a_scenario_with_a_misspelt_check_does_not_start(cli):
    for words, cure in MISSPELT:
        steps = ["call add c1 alice bob", f"expect fail expect no-message {words}"]
        result = cli("check", cli.file({**NARROW, "scenario": steps}), status=2)
        assert cure in result.stderr and "scenario[1]" in result.stderr, words


def test_without_a_capture_nothing_can_be_asserted(start_lab):
    lab = start_lab("two-domains", virtual=True, tap="none")
    assert '"tap"' in refused(lab, "expect no-message rsvp PathErr", status=2).reason


@BOTH
def test_it_waits_for_a_message_that_has_yet_to_be_sent(start_lab, virtual):
    lab = start_lab("two-domains", virtual=virtual, cross_connect_ms=200)
    lab.add_call("c1", "alice", "bob", wait=False)
    [resv] = lab.expect_message("rsvp", "Resv", destination="alice", call="c1")
    assert resv.source == "w1"
    lab.expect_setup("c1", within_ms=60000)
    assert "not within 100" in refused(lab, "expect setup c1 --within-ms 100").reason


def test_a_virtual_clock_stops_at_the_message_that_was_awaited(start_lab):
    lab = start_lab("two-domains", virtual=True)
    lab.add_call("c1", "alice", "bob", wait=False)
    lab.expect_message("rsvp", "Path", source="wg")
    lab.expect_no_message("rsvp", "Path", source="eg")
    assert "but 1 was sent" in refused(lab, "expect no-message rsvp Resv --timeout 1").reason


def test_a_routed_message_counts_once(start_lab):
    links = ["a x", "x y", "y z", "z b", ("x z", {"metric": 9})]
    lab = start_lab(make_lab({"d": ("ason", "a:p x:t y:t z:t b:p")}, links), virtual=True)
    lab.add_call("c1", "a", "b")
    lab.cut_link("x", "y", plane="control")
    lab.wait()
    lab.command("mark")
    lab.delete_call("c1")
    copies = [m for m in lab.messages("rsvp", "PathTear") if m.source == "x"]
    assert [copy.link for copy in copies] == ["x--z", "y--z"]
    lab.expect_message("rsvp", "PathTear", source="x", count=1)


@BOTH
def test_each_test_of_a_scenario_sees_only_its_own_messages(cli, virtual):
    scenario = [
        "expect message lmp Config",
        "test first",
        "call add c1 a b",
        "expect message rsvp Path --count 2",
        "test second",
        "expect no-message rsvp Path",
        "expect no-message lmp Config",
        "expect message rsvp Path --since-start --count 2",
        "test <third>",
        "expect message rsvp Resv --to a --timeout 0",
    ]
    options = ["--junit", "junit.xml", *["--virtual"] * virtual]
    results = cli.json("run", cli.file(small_lab(scenario=scenario)), *options, status=1)
    assert [test["passed"] for test in results["tests"]] == [True, True, True, False]
    [failure] = ElementTree.parse(cli.folder / "junit.xml").iter("failure")
    assert "matches, but it came before the test began" in failure.text


def test_expect_setup_judges_calls_that_are_gone_refused_or_slow(start_lab):
    lab = one_call_and_a_refusal(start_lab, virtual=True)
    taken = lab.call("c1").setup_ms
    lab.delete_call("c1")
    lab.expect_setup("c1", within_ms=taken)
    refused(lab, f"expect setup c1 --within-ms {taken - 0.001}")
    assert "was refused by" in refused(lab, "expect setup c2 --within-ms 1000").reason
    refused(lab, "expect fail expect setup c3 --within-ms 1000", status=2)
    assert "--within-ms" in refused(lab, "expect setup c1", status=2).reason
    lab.hold_messages("wg", "eg", "rsvp", "Path")
    lab.add_call("c4", "alice", "bob", wait=False)
    assert "not set up within 500 ms" in refused(lab, "expect setup c4 --within-ms 500").reason


def test_a_failure_must_have_the_reason_that_is_expected(lab):
    reason = lab.command("expect fail call add c3 alice bob")["reason"]
    assert "refused by wg" in reason
    lab.command("expect fail --reason 'refused by wg' call add c3 alice bob")
    answer = refused(lab, "expect fail --reason 'refused by eg' call add c3 alice bob")
    assert 'lacks "refused by eg"' in answer.reason and reason in answer.reason
    assert "succeeded" in refused(lab, "expect fail --reason x call ls").reason


def test_calls_made_inside_exec_count_and_may_be_named(cli):
    scenario = [
        "test made inside",
        f"exec a -- sh -c '{ASONLAB} call add gone a b && {ASONLAB} call del gone'",
        f"exec a -- {ASONLAB} call add kept a b",
        "expect traffic kept",
        "expect message rsvp PathTear --call gone",
        "call add own b a",
        "test misspelt",
        "expect fail expect traffic kpet",
    ]
    results = cli.json("run", cli.file(small_lab(scenario=scenario)), status=1)
    assert [test["passed"] for test in results["tests"]] == [True, False]
    assert 'did you mean "kept"' in results["tests"][1]["error"]
    calls = [(c["name"], c["state"], len(c["hops"]), c["test"]) for c in results["calls"]]
    assert calls == [(name, "up", 2, "made inside") for name in ("gone", "kept", "own")]


def test_a_call_that_was_not_waited_for_stands_as_it_was_set_up(cli):
    scenario = ["call add c1 a b --no-wait", "expect state c1 up", "call del c1"]
    [call] = cli.json("run", cli.file(small_lab(scenario=scenario)), "--virtual")["calls"]
    assert (call["state"], len(call["hops"])) == ("up", 2) and call["setup_ms"] > 0


def test_the_trials_assertions_would_notice_another_mapping(cli):
    """As an ASON domain, NTT's keeps GENERALIZED_UNI inside, which a GMPLS domain must not."""
    options = "--virtual", "--set", "domains.ntt-gmpls.model=ason"
    failed = [
        t for t in cli.json("run", "keihanna", *options, status=1)["tests"] if not t["passed"]
    ]
    assert [test["title"][:2] for test in failed] == ["#2", "#3", "#9"]
    assert all(test["error"].startswith("expect message") for test in failed)


def test_the_trial_would_notice_an_inner_address(cli):
    """Made a gateway's neighbour across the border, a cross-connect's address does leave."""
    lab = shipped_lab("keihanna")
    lab["nodes"]["nict-ason-t2"]["role"] = "gateway"
    lab["links"].append({"ends": ["nict-ason-t2", "ntt-ason-gw"]})
    lab["scenario"] = [step for step in lab["scenario"] if "--leaving" in step]
    [test] = json.loads(cli("run", cli.file(lab), "--virtual", "--json", status=1).stdout)["tests"]
    assert [step["passed"] for step in test["steps"]] == [False] + [True] * 5
