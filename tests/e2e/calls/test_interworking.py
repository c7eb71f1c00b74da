"""Sessions and the gateways' mapping of objects, for each pair of models, as tshark reads them."""

import collections
import itertools

import pytest
from harness import assert_capture_is_sound, final_capture, make_lab, tshark

MODELS = ["ason", "gmpls-overlay", "gmpls-peer"]
PAIRS = list(itertools.product(MODELS, MODELS))
UNI, I_NNI, E_NNI = "11", "7", "15"
KINDS = {UNI: "uni", I_NNI: "i-nni", E_NNI: "e-nni"}
EGRESS_CHANNEL = 3

FIELDS = {
    "name": "rsvp.session_attribute.name",
    "link": "frame.interface_name",
    "kind": "rsvp.ctype.session",
    "end_point": "rsvp.session.ip",
    "tunnel": "rsvp.session.tunnel_id",
    "extended_tunnel": "rsvp.session.ext_tunnel_id",
    "sender": "rsvp.sender.ip",
    "source_tna": "rsvp.guni.srctna.ipv4",
    "destination_tna": "rsvp.guni.dsttna.ipv4",
    "call_id": "rsvp.call_id.local_identifier",
    "call_id_source": "rsvp.callid.srcaddr.ipv4",
    "egress_label": "rsvp.egress.label",
    "route_labels": "rsvp.ero_rro_subobjects.label",
    "route_routers": "rsvp.ero_rro_subobjects.router_id",
    "route_hops": "rsvp.ero_rro_subobjects.ipv4_hop",
}
Message = collections.namedtuple("Message", FIELDS)


def node(side, model, role):
    return f"{side}.{model}.{role}"


def route(near, far):
    return [node("near", near, role) for role in "ptg"] + [node("far", far, role) for role in "gtp"]


def session_of(message):
    return message.kind, message.end_point, message.tunnel, message.extended_tunnel


class Calls:
    """Two calls between one pair of clients, for each pair of models: "first" and "second"."""

    def __init__(self, start_lab):
        domains, links = {}, []
        for side, model in itertools.product(["near", "far"], MODELS):
            p, t, g = (node(side, model, role) for role in "ptg")
            domains[f"{side}.{model}"] = model, f"{p}:p {t}:t {g}:gateway"
            links += [(f"{p} {t}", {"channels": 4}), f"{t} {g}"]
        links += [f"{node('near', near, 'g')} {node('far', far, 'g')}" for near, far in PAIRS]
        lab = start_lab(make_lab(domains, links))
        self.addresses, self.reported = lab.addresses(), {}
        for near, far in PAIRS:
            source, *_, destination = route(near, far)
            options = {"first": [], "second": ["--egress-channel", EGRESS_CHANNEL]}
            names = {which: f"{which}.{near}.{far}" for which in options}
            for which, name in names.items():
                self.reported[name] = lab.command(
                    "call add", name, source, destination, *options[which]
                )
            for name in names.values():
                lab.expect_traffic(name)
            for name in names.values():
                lab.delete_call(name)
        lab.expect_clean()
        self.capture = final_capture(lab)
        self.messages = [Message(*row) for row in tshark(self.capture, "rsvp", *FIELDS.values())]

    def paths(self, which, near, far):
        """The call's first Path message on each link of its route."""
        by_link = {}
        for message in self.messages:
            if message.name == f"{which}.{near}.{far}":
                by_link.setdefault(frozenset(message.link.split("--")), message)
        nodes = route(near, far)
        return [by_link[frozenset(hop)] for hop in zip(nodes, nodes[1:])]


@pytest.fixture(scope="module")
def calls(module_start_lab):
    return Calls(module_start_lab)


each_pair = pytest.mark.parametrize("near, far", PAIRS)


@each_pair
def test_a_call_makes_five_four_or_three_sessions(calls, near, far):
    expected = [UNI] * (near == "ason") + [I_NNI, E_NNI, I_NNI] + [UNI] * (far == "ason")
    sessions = list(dict.fromkeys(map(session_of, calls.paths("first", near, far))))
    assert [kind for kind, *_ in sessions] == expected
    reported = calls.reported[f"first.{near}.{far}"]["sessions"]
    assert [session["kind"] for session in reported] == [KINDS[kind] for kind in expected]


@each_pair
def test_tnas_map_to_and_from_the_session_and_the_sender(calls, near, far):
    source, *_, destination = (calls.addresses[name] for name in route(near, far))
    paths = calls.paths("first", near, far)
    for model, path in zip([near, near, "ason", far, far], paths):
        if model == "ason":
            assert (path.source_tna, path.destination_tna) == (source, destination)
        else:
            assert (path.sender, path.end_point) == (source, destination)
            assert (path.source_tna, path.call_id) == ("", "")


@each_pair
def test_one_call_id_ties_the_sessions_and_tells_two_calls_apart(calls, near, far):
    identifiers = []
    for which in "first", "second":
        paths = calls.paths(which, near, far)
        assert paths[2].call_id
        (identifier,) = {(path.call_id_source, path.call_id) for path in paths if path.call_id}
        identifiers.append(identifier)
        if near != "ason":
            assert identifier[0] == calls.addresses[node("near", near, "g")]
    assert identifiers[0] != identifiers[1]
    for first, second in zip(calls.paths("first", near, far), calls.paths("second", near, far)):
        assert session_of(first) != session_of(second)


@each_pair
def test_the_egress_label_maps_to_and_from_the_explicit_route(calls, near, far):
    assert calls.reported[f"second.{near}.{far}"]["hops"][-1]["channel"] == EGRESS_CHANNEL
    plain, pinned = calls.paths("first", near, far), calls.paths("second", near, far)
    downstream, upstream = pinned[2].egress_label.split(",")
    label = int(downstream)
    assert upstream == downstream and label & 0xFFFF == EGRESS_CHANNEL
    assert plain[2].egress_label == ""
    for model, place in (near, 1), (far, 3):
        carried = pinned[place].egress_label if model == "ason" else pinned[place].route_labels
        assert label in [int(value, 0) for value in carried.split(",")]
        assert str(label) not in plain[place].route_labels + plain[place].egress_label


def test_no_inner_address_leaves_its_domain_in_a_route(calls):
    inner = {address for name, address in calls.addresses.items() if name.endswith(".t")}
    inside, between = set(), set()
    for message in calls.messages:
        is_e_nni = "near." in message.link and "far." in message.link
        addresses = f"{message.route_routers},{message.route_hops}".split(",")
        (between if is_e_nni else inside).update(addresses)
    assert inner & inside and not inner & between


def test_tshark_finds_no_fault(calls):
    assert_capture_is_sound(calls.capture)
