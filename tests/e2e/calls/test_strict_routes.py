"""`--route` and `--channel`, as a user meets them and as tshark reads them."""

from xml.etree import ElementTree

import asonlab
import pytest

from harness import (
    assert_capture_is_sound,
    final_capture,
    make_lab,
    refused,
    route_of,
    run_tshark,
    trace,
    tshark,
)
from plugin import LOAD

ROUTE = ["w1", "w3", "wg", "eg", "e2"]
LAMBDA = 0x24000000  # RFC 6205: the DWDM grid of 50 GHz

each_back_end = pytest.mark.parametrize("back_end", [["--virtual"], []], ids=["virtual", "real"])


def two_domains(west="ason", east="gmpls-overlay", **more):
    """The best route is by w2 and e1."""
    links = ["a w1", "w1 w2", "w2 wg", ("w1 w3", {"metric": 5}), "w3 wg", "wg eg", "eg e1", "e1 b"]
    return make_lab(
        {
            "west": (west, "a:p w1:t w2:t w3:t wg:gateway"),
            "east": (east, "eg:gateway e1:t e2:t b:p"),
        },
        [*links, ("eg e2", {"metric": 5}), "e2 b", "w2 w3"],
        **more,
    )


def word_for(subobject, names):
    """A node is "w1", or "~w1" if loose, or "w1#" with a link. A label is "5", or "5^" upstream."""
    fields = {field.get("name"): field.get("show") for field in subobject}
    if fields["rsvp.type"] == "3":
        # tshark has no field for the U bit.
        is_upstream = bytes.fromhex(subobject.get("value"))[2] == 0x80
        return str(int(fields["rsvp.ero_rro_subobjects.label"]) - LAMBDA) + "^" * is_upstream
    (name,) = [names[value] for value in fields.values() if value in names]
    is_loose = fields["rsvp.loose_hop"] in ("1", "True")
    return "~" * is_loose + name + "#" * (fields["rsvp.type"] == "4")


def explicit_routes(capture, names):
    """The ERO of the first Path on each link, in words."""
    routes = {}
    for packet in ElementTree.fromstring(run_tshark(capture, "-Y", "rsvp.msg == 1", "-T", "pdml")):
        link = packet.find(".//field[@name='frame.interface_name']").get("show")
        hops = packet.findall(".//field[@name='rsvp.explicit_route']/*/field[@name='rsvp.type']/..")
        routes.setdefault(link, " ".join(word_for(hop, names) for hop in hops))
    return routes


def names_by_address(lab):
    return {address: name for name, address in lab.addresses().items()}


@each_back_end
def test_the_route_and_the_channel_travel_as_strict_hops_and_labels(start_lab, back_end):
    lab = start_lab(two_domains(), virtual=bool(back_end))
    names = names_by_address(lab)
    call = lab.add_call("c", "a", "b", channel=5, egress_channel=2, route=[",".join(ROUTE)])
    assert route_of(call) == "a w1 w3 wg eg e2 b"
    assert [hop["channel"] for hop in call["hops"]] == [1, 5, 5, 5, 5, 2]
    assert (call["strict_route"], call["strict_channel"]) == (ROUTE, 5)
    lab.expect_traffic("c")
    capture = final_capture(lab)
    assert explicit_routes(capture, names) == {
        "a--w1": "w1 5 5^ w3 5 5^ wg 5 5^ eg 5 5^ e2 b",
        "w1--w3": "w3 5 5^ wg 5 5^ eg 5 5^ e2 b",
        "w3--wg": "wg 5 5^ eg 5 5^ e2 b",
        "wg--eg": "eg 5 5^ e2 b",
        "eg--e2": "e2 2 2^ b",
        "e2--b": "b",
    }
    inner = 'rsvp.msg == 1 && frame.interface_name == "w3--wg"'
    ((end_point, label_set),) = set(
        tshark(capture, inner, "rsvp.session.ip", "rsvp.label_set.subchannel")
    )
    assert (names[end_point], label_set) == ("wg", str(LAMBDA + 5))
    assert_capture_is_sound(capture)


def test_without_a_route_each_node_labels_the_hops_that_it_adds(start_lab):
    lab = start_lab(two_domains("gmpls-overlay", "ason"), virtual=True)
    names = names_by_address(lab)
    call = lab.add_call("c", "a", "b", channel=7)
    assert [hop["channel"] for hop in call["hops"]] == [1, 7, 7, 7, 7, 1]
    capture = final_capture(lab)
    assert explicit_routes(capture, names) == {
        "a--w1": "w1# w1 7 7^ ~b",
        "w1--w2": "w2# w2# 7 7^ wg# wg 7 7^ ~b",
        "w2--wg": "wg# wg 7 7^ ~b",
        "wg--eg": "eg# eg 7 7^ ~b",
        "eg--e1": "e1#",
        "e1--b": "",
    }
    assert_capture_is_sound(capture)


def test_a_refusal_names_the_node_and_carries_the_code_of_the_rfc(start_lab):
    lab = start_lab(two_domains(), virtual=True)
    route = ",".join(ROUTE)
    lab.add_call("c", "a", "b", channel=5, route=[f"a,{route},b"])
    refusals = {
        f"--route {route} --channel 5": "w1: channel 5 is not free on the link to w3",
        f"--route {route} --channel 9": "w1: the link to w3 has no channel 9",
        "--route w1,w2,wg,eg,e1,e2": "e1: it has no link to e2",
    }
    for options, reason in refusals.items():
        assert f"refused by {reason}" in refused(lab, f"call add d a b {options}").reason
    lab.delete_call("c")
    lab.expect_clean()
    errors = 'rsvp.msg == 3 && frame.interface_name == "a--w1"'
    codes = tshark(final_capture(lab), errors, "rsvp.error.error_code", "rsvp.error_value")
    assert codes == [("24", "1"), ("24", "1"), ("24", "2")]


BAD_ROUTES = {
    "--route w1,w2,w1": "names w1 twice",
    "--route a,b": "names no cross-connect",
    "--route w1,a,w2": "a is the call's source, so it can only come first",
    "--route b,w1": "b is the call's destination, so it can only come last",
    "--route w1,w22": 'did you mean "w2"',
    "--route w1,,w2": "is not a valid name",
    "--route=": "is not a valid name",
    "--route w1 --via w2": "Give one of them",
    "--route w1,w2 --protect": "Use --via",
    "--route w1,other": "cannot pass through other",
    "--channel 0": "from 1 to 256",
}


def test_a_route_that_cannot_be_meant_is_bad_input_in_a_command_and_in_a_scenario(cli, start_lab):
    document = two_domains()
    document["nodes"]["other"] = {"role": "p", "domain": "west"}
    lab = start_lab(document, virtual=True)
    for options, reason in BAD_ROUTES.items():
        step = f"call add c a b {options}"
        assert reason in refused(lab, step, status=2).reason
        assert reason in cli("check", cli.file({**document, "scenario": [step]}), status=2).stderr
    assert lab.calls() == []
    lab.add_call("c", "a", "b", protect=True)
    with pytest.raises(asonlab.UsageError, match="Use --via"):
        lab.reroute_call("c", route=[",".join(ROUTE)])


def test_reroute_takes_a_route_and_revert_returns_to_the_first(start_lab):
    lab = start_lab(two_domains(), virtual=True)
    lab.add_call("c", "a", "b", channel=3, route=[",".join(ROUTE)])
    moved = lab.reroute_call("c", route=["w1", "w2", "w3", "wg", "eg", "e1"])
    assert route_of(moved) == "a w1 w2 w3 wg eg e1 b"
    assert {hop["channel"] for hop in moved["hops"][1:-1]} == {3}
    with pytest.raises(asonlab.RefusedError, match="w1 refused: it has no link to wg"):
        lab.reroute_call("c", route=["w1", "wg"])
    assert lab.call("c")["strict_route"] == moved["strict_route"] != ROUTE
    assert route_of(lab.revert_call("c")) == "a w1 w3 wg eg e2 b"


def test_via_that_names_a_whole_route_warns_if_the_call_goes_another_way(cli):
    lab = cli.up(two_domains(), "--virtual")
    detour = "goes from w1 to w3 by way of w2"
    for command in "call add c a b", "call reroute c":
        warning = lab(f"{command} --via", ",".join(ROUTE)).stderr
        assert detour in warning and "--route" in warning
    assert detour in lab("call reroute c --via w1,w3").stderr
    for via in "w1,w2,wg,eg,e1", "w3", "w1,wg":
        assert lab("call reroute c --via", via).stderr == ""


@each_back_end
def test_obgp_carries_the_route_and_the_channel_in_its_own_messages(cli, start_lab, back_end):
    domains = {f"as{n}": ({"model": "obgp", "as": n}, f"g{n}:gateway p{n}:p") for n in (1, 2, 3)}
    links = ["p1 g1", "p2 g2", "p3 g3", "g1 g2", "g2 g3", "g1 g3"]
    lab = start_lab(make_lab(domains, links), virtual=bool(back_end))
    call = lab.add_call("c", "p1", "p3", route=["g1", "g2", "g3"], channel=6)
    assert [(hop["to"], hop["channel"]) for hop in call["hops"][1:-1]] == [("g2", 6), ("g3", 6)]
    lab.expect_traffic("c")
    capture = final_capture(lab)
    asking = [
        (line["fields"]["as_path"], line["fields"]["flags"], line["fields"]["channel"])
        for line in trace(cli, capture, "--protocol", "obgp")
        if line["message"] in ("Request", "Discovery")
    ]
    assert asking == [([1, 2, 3], ["strict"], 6)] * 3
    assert set(tshark(capture, "obgp.flags.strict == 1", "obgp.channel", arguments=LOAD)) == {
        ("6",)
    }
