"""`asonlab trace` on the capture of a lab: calls, filters and ladders."""

import json
import re

import pytest
from harness import trace


@pytest.fixture(scope="module")
def run(module_start_lab):
    lab = module_start_lab("two-domains")
    for line in ["call add c1 alice bob", "call add c2 bob alice", "call del c1", "call del c2"]:
        lab.command(line)
    lab.stop()
    return lab.out


ROUTE = ["alice", "w1", "wg", "eg", "e1", "bob"]


def test_a_call_is_followed_across_its_sessions(cli, run):
    lines = trace(cli, run, "--call", "c1")
    hops = list(zip(ROUTE, ROUTE[1:]))

    def sent(message):
        pairs = [(ln["source"], ln["destination"]) for ln in lines if ln["message"] == message]
        return list(dict.fromkeys(pairs))

    assert sent("Path") == hops
    assert sent("Resv") == [(far, near) for near, far in reversed(hops)]
    assert {ln["fields"]["session"]["c_type"] for ln in lines if ln["type"] == 1} == {7, 11, 15}
    other = trace(cli, run, "--call", "c2")
    signalling = [ln for ln in trace(cli, run, "--protocol", "rsvp") if "session" in ln["fields"]]
    assert all(line in lines + other for line in signalling)
    assert not any(line in other for line in lines)
    assert 'no such message of a call "c3"' in cli("trace", run, "--call", "c3").stderr


def test_filters(cli, run):
    everything = trace(cli, run)
    assert {line["destination"] for line in everything} == set(ROUTE)
    for options, wanted in [
        (["--node", "wg"], lambda line: "wg" in (line["source"], line["destination"])),
        (["--link", "eg--wg"], lambda line: line["link"].startswith("wg--eg")),
        (["--protocol", "BGP", "--protocol", "lmp"], lambda ln: ln["protocol"] in ("bgp", "lmp")),
        (["--no-keep-alives"], lambda line: not line["keep_alive"]),
    ]:
        expected = [line["frame"] for line in everything if wanted(line)]
        assert 0 < len(expected) < len(everything)
        assert [line["frame"] for line in trace(cli, run, *options)] == expected
    assert 'no node "wgg"' in cli("trace", run, "--node", "wgg").stderr


def test_a_ladder_has_the_calls_nodes_in_order(cli, run):
    heading, first, *_ = cli("trace", run, "--call", "c1", "--ladder").stdout.splitlines()
    assert heading.split() == ["seconds", *ROUTE]
    assert "-Path-" in first and first.index(">") == heading.index("w1") - 1


def test_verbose_shows_every_field(cli, run):
    text = cli("trace", run, "--call", "c1", "-v").stdout
    keys = json.dumps([line["fields"] for line in trace(cli, run, "--call", "c1")]).split('": ')
    keys = {re.sub("_names?$", "", key.rsplit('"')[-1]) for key in keys[:-1]}
    assert all(f" {key}:" in text for key in keys)
    assert " switching: 150 (LSC)\n" in text and " flags: 1 (ack-desired)\n" in text
    assert "_name" not in text


def test_a_lab_leaves_no_frame_wrapped_and_every_message_cites_its_source(cli, run):
    result = cli("trace", run, "-v")
    assert result.stderr == ""
    sentences = re.findall(r"(.*)\n +From ", result.stdout)
    assert len(sentences) == len(trace(cli, run))
    place = r"RFC \d+, section (A|\d+)(\.\d+)*"
    assert all(re.fullmatch(rf" +[A-Z].*\. \({place}(; {place})*\)", each) for each in sentences)


def test_only_the_chosen_objects_are_shown(cli, run):
    call = ["trace", run, "--call", "c1"]
    lines = cli(*call, "--object", "Label,ERO", "--object", "session.tunnel_id").stdout.splitlines()
    assert [line for line in lines if line[:8].strip()] == cli(*call).stdout.splitlines()
    objects = {line.strip() for line in lines if re.match(r" {8}\w", line)}
    assert objects == {"label:", "explicit_route:", "session:"}
    assert not any("extended_tunnel_id" in line for line in lines)
    assert " gpid: 33 (ethernet)\n" in cli(*call, "--object", "gpid").stdout

    whole = trace(cli, run, "--call", "c1")
    for line in whole:
        line["fields"] = {key: value for key, value in line["fields"].items() if key == "label"}
    assert trace(cli, run, "--call", "c1", "--object", "label") == whole


def test_an_object_is_found_inside_others(cli, run):
    updates = trace(cli, run, "--type", "link-state-update", "--object", "te_metric")
    lsas = [lsa for line in updates for lsa in line["fields"].get("lsas", [])]
    assert lsas and all(list(lsa) == ["link"] for lsa in lsas)
    assert all(list(lsa["link"]) == ["te_metric"] for lsa in lsas)


def test_an_object_that_cannot_be_shown_is_told(cli, run):
    def complaint(*options, status=2):
        return cli("trace", run, *options, status=status).stderr

    assert 'did you mean "label_set"' in complaint("--object", "hop,lable_set")
    assert 'no lmp message has an object "hop"' in complaint("--protocol=lmp", "--object=hop")
    assert "a name is empty" in complaint("--object", "hop,")
    assert "--object" in complaint("--object", "hop", "--ladder")
    assert "none of these messages" in complaint("--type=Path", "--object=error_spec", status=0)
