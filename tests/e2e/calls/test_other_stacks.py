"""
What our nodes send to a neighbour with another RSVP stack, as tshark reads it. The neighbour is
played by tests/sim/rsvp/other_stacks_test.c, which saves a capture of each case.
"""

import os
import subprocess

import pytest

from harness import PATIENCE, ROOT, assert_capture_is_sound, tshark

SIM_TESTS = ROOT / "build" / "sim-tests"
PA, T1 = "10.1.0.1", "10.1.0.2"


@pytest.fixture(scope="module")
def captures(tmp_path_factory):
    assert SIM_TESTS.exists(), "run `make test-programs` first"
    folder = tmp_path_factory.mktemp("other-stacks")
    environment = {**os.environ, "ASONLAB_SIM_CAPTURES": str(folder)}
    subprocess.run([SIM_TESTS, "other_stacks."], env=environment, check=True, timeout=PATIENCE)
    return {path.stem: path for path in folder.iterdir()}


def test_every_capture_is_sound(captures):
    assert len(captures) == 18
    for capture in captures.values():
        assert_capture_is_sound(capture)


def test_a_client_without_hello_or_message_id_gets_refreshes_and_no_error(captures):
    capture = captures["plain-source"]
    assert tshark(capture, f"ip.src == {PA} && (rsvp.hello || rsvp.msgid || rsvp.msgid_ack)") == []
    assert tshark(capture, f"ip.dst == {PA} && (rsvp.msgid || rsvp.msgid_ack)") == []
    times = [
        float(time) for time, in tshark(capture, f"rsvp.resv && ip.dst == {PA}", "frame.time_epoch")
    ]
    last_path = float(tshark(capture, f"rsvp.path && ip.src == {PA}", "frame.time_epoch")[-1][0])
    assert times[-1] > last_path > times[0] + 500
    for (time,) in tshark(capture, "rsvp.perr || rsvp.ptear || rsvp.rerr", "frame.time_epoch"):
        assert float(time) > last_path + 3 * 30


def test_a_path_goes_again_without_the_message_id_that_was_refused(captures):
    capture = captures["plain-destination"]
    ((refusal, destination),) = tshark(
        capture, "rsvp.error.error_code == 13", "frame.number", "ip.src"
    )
    before, after = (f"ip.dst == {destination} && frame.number {sign} {refusal}" for sign in "<>")
    assert tshark(capture, f"{before} && rsvp.path && rsvp.msgid")
    assert tshark(capture, f"{after} && rsvp.path")
    assert tshark(capture, f"{after} && rsvp.msgid") == []


@pytest.mark.parametrize("model", ["ason", "overlay"])
def test_calls_that_share_a_name_or_have_none_stay_apart(captures, model):
    capture = captures[f"names-{model}"]
    fields = "rsvp.session.tunnel_id", "rsvp.session_attribute.name"
    onward = set(tshark(capture, f"rsvp.path && ip.src == {T1}", *fields))
    assert sorted(name for _, name in onward) == ["", "c", "c"]
    assert len({tunnel for tunnel, _ in onward}) == 3
    answered = tshark(capture, f"rsvp.resv && ip.dst == {PA}", "rsvp.session.tunnel_id")
    assert set(answered) == {("1",), ("2",), ("3",)}
    assert tshark(capture, "rsvp.perr || rsvp.rerr") == []


def test_a_call_id_with_an_ipv6_source_is_whole_in_every_message(captures):
    fields = "ip.src", "rsvp.callid.srcaddr.ipv6", "rsvp.call_id.local_identifier"
    messages = tshark(captures["ipv6-call-id"], "rsvp.path || rsvp.resv", *fields)
    assert len({source for source, *_ in messages}) == 6
    assert {(address, local.replace(":", "")) for _, address, local in messages} == {
        ("2001:db8::1", "0102030405060708")
    }


def test_too_much_bandwidth_is_refused_and_less_is_passed_on_as_it_is(captures):
    capture = captures["bandwidth"]
    refusal = "rsvp.session.tunnel_id", "rsvp.error.error_code", "rsvp.error_value"
    assert tshark(capture, "rsvp.perr", *refusal) == [("1", "1", "2")]
    attribute = ["setup_priority", "hold_priority", "name"]
    fields = ["rsvp.tspec.peak_data_rate", *(f"rsvp.session_attribute.{key}" for key in attribute)]
    onward = tshark(capture, f"rsvp.path && ip.src != {PA}", *fields)
    assert [(float(rate), *rest) for rate, *rest in onward] == [
        (12.5e6, "3", "2", "no valid name!")
    ] * 2


def test_no_notify_goes_to_a_client_that_has_not_asked_for_one(captures):
    capture = captures["no-notify"]
    errors = tshark(capture, f"rsvp.error && ip.dst == {PA}", "rsvp.msg", "rsvp.error_flags")
    assert errors == [("3", "0x00")]


def test_a_shared_reservation_lists_both_senders(captures):
    lists = tshark(
        captures["shared-explicit"], f"rsvp.resv && ip.dst == {PA}", "rsvp.sender.lsp_id"
    )
    assert lists[0] == ("500",) and ("499,500",) in lists
