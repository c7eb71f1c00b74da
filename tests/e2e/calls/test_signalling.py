"""What RSVP-TE means by its messages, as tshark reads them."""

import ipaddress
import json

import pytest

from harness import ROOT, assert_capture_is_sound, make_lab, route_of, tshark

LABS = ROOT / "tests" / "fixtures" / "labs"
MODELS = ["ason", "gmpls-overlay", "gmpls-peer"]
SESSION = "rsvp.ctype.session", "rsvp.session.ip", "rsvp.session.tunnel_id"
SESSION += ("rsvp.session.ext_tunnel_id",)
ERROR = "rsvp.error.error_code", "rsvp.error_value"

each_model = pytest.mark.parametrize("model", MODELS)
each_back_end = pytest.mark.parametrize("back_end", [["--virtual"], []], ids=["virtual", "real"])


def on(link):
    return f'frame.interface_name == "{link}"'


def diamond(model, **keys):
    links = ["a t1", "t1 t2", "t2 t4", "t3 t4", "t4 b"]
    return make_lab(
        {"d": (model, "a:p t1:t t2:t t3:t t4:t b:p")},
        [(link, keys) for link in links] + [("t1 t3", {**keys, "metric": 5})],
    )


def case(name):
    """A lab file, and apart from it its scenario."""
    document = json.loads((LABS / f"{name}.json").read_text())
    return document, document.pop("scenario")


def test_the_client_sends_a_call_id_of_zeros_and_the_first_node_assigns_it(cli):
    lab = cli.up(diamond("ason"), "--virtual")
    first_node = lab.addresses()["t1"]
    lab("call add c a b")
    lab("call del c")
    capture = lab.down()
    fields = "rsvp.ctype.call_id", "rsvp.callid.srcaddr.ipv4", "rsvp.call_id.local_identifier"
    request, *rest = tshark(capture, "rsvp.session", "rsvp.call_id.data", *fields)
    assert request[1] == "0" and set(request[0]) <= set("0:")
    ((_, c_type, source, _),) = set(rest)
    assert (c_type, source) == ("1", first_node) and len(rest) > 15
    assert_capture_is_sound(capture)


def true_links(lab, nodes):
    """Each (router ID, interface ID) that names a TE link, and the neighbour that it leads to."""
    addresses = lab.addresses()
    return {
        (addresses[node], str(port["te_link"])): port["neighbor"]
        for node in nodes
        for port in lab.show(node, "ports")
    }


@pytest.mark.parametrize("model", ["gmpls-overlay", "gmpls-peer"])
@pytest.mark.parametrize("via, last", [("", "e1"), ("--via e2", "e2")])
def test_an_egress_label_follows_the_last_core_nodes_own_link(cli, model, via, last):
    lab = cli.up("recovery", "--virtual", **{"domains.east.model": model})
    links = true_links(lab, lab.addresses())
    address = lab.addresses()[last]
    call = lab.json(f"call add c alice bob --egress-channel 3 {via}")
    assert (call["hops"][-1]["from"], call["hops"][-1]["channel"]) == (last, 3)
    capture = lab.down()
    fields = [f"rsvp.ero_rro_subobjects.{key}" for key in ("router_id", "interface_id", "label")]
    for routers, interfaces, _ in tshark(capture, "rsvp.ero_rro_subobjects.router_id", *fields):
        assert set(zip(routers.split(","), interfaces.split(","))) <= set(links)

    ((routers, interfaces, labels),) = tshark(capture, f"rsvp.path && {on(f'eg--{last}')}", *fields)
    named = list(zip(routers.split(","), interfaces.split(",")))
    assert named[1][0] == address and links[named[1]] == "bob"
    assert [int(label, 0) & 0xFFFF for label in labels.split(",")] == [3, 3]
    assert tshark(capture, f"rsvp.path && {on(f'{last}--bob')}", fields[2]) == [("",)]


@each_model
def test_a_restoration_keeps_every_session_and_changes_the_lsp_id(cli, model):
    lab = cli.up("recovery", "--virtual", **{"domains.west.model": model})
    lab("call add other alice bob --via w3")
    lab("call add c alice bob --restore")
    lab("link cut w2 wg --plane data")
    lab("wait")
    assert "w2" not in route_of(lab.json("call show c"))
    capture = lab.down()
    paths = 'rsvp.path && rsvp.session_attribute.name == "c"'
    for links in ["alice--w1"], ["w1--w2", "w1--w3", "w1--w4"], ["wg--eg"], ["eg--e1"], ["e1--bob"]:
        wanted = f"{paths} && ({' || '.join(map(on, links))})"
        assert len(set(tshark(capture, wanted, *SESSION, "rsvp.sender.ip"))) == 1
        lsp_ids = tshark(capture, wanted, "rsvp.sender.lsp_id")
        assert lsp_ids[0] != lsp_ids[-1]


@each_back_end
@pytest.mark.parametrize("model, options", [("ason", ""), ("gmpls-overlay", "--protect")])
def test_a_reroute_makes_before_it_breaks(cli, back_end, model, options):
    lab = cli.up(diamond(model, channels=1), *back_end)
    before = lab.json(f"call add c a b {options}")
    moved = lab.json("call reroute c --via t3")
    assert route_of(moved) == "a t1 t3 t4 b"
    assert moved["source_interface"] == before["source_interface"]
    lab("expect traffic c")
    assert route_of(lab.json("call revert c")) == route_of(before)
    lab("expect traffic c")
    cut = [e for e in lab.events() if e["event"] == "cross-connect" and e["state"] == "down"]
    assert {event["node"] for event in cut} <= {"t1", "t2", "t3", "t4"}
    lab("call del c")
    lab("expect clean")
    capture = lab.down()
    assert_capture_is_sound(capture)

    access = on("a--t1")
    assert len(set(tshark(capture, f"rsvp.session && {access}", *SESSION))) == 1
    assert set(tshark(capture, "rsvp.resv", "rsvp.style.style")) == {("0x000012",)}
    steps = tshark(
        capture, f"(rsvp.resv || rsvp.ptear) && {access}", "rsvp.msg", "rsvp.sender.lsp_id"
    )
    steps = list(dict.fromkeys((kind, lsp_ids.split(",")[0]) for kind, lsp_ids in steps))
    first, second, third = (lsp_id for kind, lsp_id in steps if kind == "2")
    assert steps == [
        ("2", first),
        ("2", second),
        ("5", first),
        ("2", third),
        ("5", second),
        ("5", third),
    ]


def test_a_reroute_that_cannot_be_made_says_why(cli):
    lab = cli.up(diamond("ason"), "--virtual")
    lab("call add c a b")
    lab("link cut t3 t4")
    lab("wait")
    refused = lab("call reroute c --via t3", status=1).stderr
    assert "call c was not moved, as t1 refused: it has no route to b" in refused
    lab("expect route c a t1 t2 t4 b")
    assert "no call" in lab("call revert d", status=2).stderr
    lab = cli.up(make_lab({"x": ("obgp", "a:p g:gateway b:p")}, ["a g", "g b"]), "--virtual")
    lab("call add c a b")
    assert "OBGP cannot move one" in lab("call reroute c", status=2).stderr


@each_back_end
def test_no_message_takes_an_inner_address_out_of_its_domain(cli, back_end):
    lab = cli.up(case("errors-leave-the-domain")[0], *back_end)
    addresses = lab.addresses()
    lab("call add c1 alice bob")
    refused = lab.json("call add c2 alice bob", status=1)
    assert refused["error"] == {"node": "e1", "reason": "no free channel on the link to e2"}
    for near, far in ("e1", "e2"), ("alice", "w1"):
        lab(f"link cut {near} {far} --plane data")
        lab("expect state c1 down")
        reason = f"loss of light on the fibre between {near} and {far}"
        assert lab.json("call show c1")["error"] == {"node": near, "reason": reason}
        lab("wait")
        lab(f"link mend {near} {far}")
        lab("expect state c1 up")
    capture = lab.down()
    for inner, links in (["e1", "e2"], "alice--w1 wg--eg"), (["w1"], "wg--eg e2--bob"):
        there = f"rsvp && ({' || '.join(map(on, links.split()))})"
        assert tshark(capture, f"{there} && rsvp.ifid_tlv.error_string")
        for address in (addresses[node] for node in inner):
            octets = ipaddress.ip_address(address).packed.hex(":")
            assert (
                tshark(capture, f'{there} && (rsvp contains {octets} || rsvp contains "{address}")')
                == []
            )
    assert tshark(capture, f"rsvp.error && {on('wg--eg')} && rsvp.ifid_tlv.interface_id") == []
    assert tshark(capture, 'rsvp.ifid_tlv.error_string contains "@"') == []
    assert "@" not in cli("trace", capture, "-v").stdout


def crosses_an_enni(capture, address):
    octets = ipaddress.ip_address(address).packed.hex(":")
    return tshark(capture, f"rsvp contains {octets} && ({on('wg--eg')} || {on('wg--tg1')})")


def test_no_inner_address_leaves_by_a_route_that_would_come_back(cli):
    lab = cli.up("recovery", "--virtual")
    inner = lab.addresses()["w3"]
    refused = lab.json("call add c alice bob --via eg,w3", status=1)["error"]
    assert refused["node"] == "w1" and "leaves its domain and comes back" in refused["reason"]
    assert crosses_an_enni(lab.down(), inner) == []


def test_no_inner_address_leaves_when_half_a_pair_is_recovered(cli):
    lab = cli.up("recovery", "--virtual")
    branch = lab.addresses()["w1"]
    steps = ["call add c alice bob --protect", "node kill w4", "sleep 120"]
    steps += [f"node kill {node}" for node in ("wg", "eg", "e1", "e2")]
    steps += ["node start wg", "node start eg", "sleep 2", "node start e1", "node start e2"]
    for step in [*steps, "wait", "expect traffic c"]:
        lab(step)
    assert crosses_an_enni(lab.down(), branch) == []


def test_obgp_sends_no_mark_before_an_address(cli):
    domains = {"x": ("obgp", "a:p g:gateway"), "y": ("obgp", "h:gateway b:p")}
    lab = cli.up(make_lab(domains, ["a g", "g h", "h b"]), "--virtual")
    lab("call add c a b")
    lab("link cut h b --plane data")
    lab("expect state c down")
    assert "between h and b" in lab.json("call show c")["error"]["reason"]
    capture = lab.down()
    assert tshark(capture, 'tcp contains "between 10."')
    assert tshark(capture, 'tcp contains "@10."') == []


@pytest.mark.parametrize(
    "back_end, delay, scale",
    [([], 1000, 1), (["--virtual"], 1000, 1), (["--virtual"], 6000, 1), (["--virtual"], 600, 10)],
)
def test_a_slow_ipcc_draws_no_error_and_no_teardown(cli, back_end, delay, scale):
    document, scenario = case("slow-ipcc")
    lab = cli.up(document, *back_end, time_scale=scale)
    for step in scenario:
        lab(step.replace("1000", str(delay)))
    if back_end:
        lab("sleep 300")
        assert lab.json("call show c1")["state"] == "up"
    capture = lab.down()
    assert tshark(capture, "rsvp.perr || rsvp.rerr || rsvp.ptear") == []
    slow = f"rsvp.path && {on('t1--t2')}"
    assert len(set(tshark(capture, slow, "rsvp.message_id.message_id"))) == 1


@each_model
@pytest.mark.parametrize("full", ["t1 t2", "t2 b"])
def test_a_full_link_is_the_same_error_wherever_it_is(cli, model, full):
    links = [(link, {"channels": 1 if link == full else 2}) for link in ("a t1", "t1 t2", "t2 b")]
    lab = cli.up(make_lab({"d": (model, "a:p t1:t t2:t b:p")}, links), "--virtual")
    destination = lab.addresses()["b"]
    lab("call add first a b")
    lab("call add second a b", status=1)
    capture = lab.down()
    assert set(tshark(capture, "rsvp.perr", *ERROR)) == {("24", "11")}
    names_access_link = tshark(capture, f"rsvp.perr && rsvp.ifid_tlv.ipv4_address == {destination}")
    assert bool(names_access_link) == (full == "t2 b")


def test_a_message_that_goes_round_a_cut_ipcc_says_its_true_ttl(cli):
    lab = cli.up(diamond("gmpls-overlay"), "--virtual")
    lab("call add c a b")
    lab("link cut t1 t2 --plane control")
    lab("wait")
    lab("sleep 10")
    ttls = set(tshark(lab.down(), "rsvp", "rsvp.sending_ttl", "ip.ttl"))
    assert ("1", "1") in ttls and ("64", "64") in ttls
    assert all(int(sent) >= int(seen) for sent, seen in ttls)


@each_back_end
def test_a_route_may_take_time_to_compute(cli, back_end):
    lab = cli.up(diamond("ason"), *back_end, compute_ms=200)
    lab("call add c a b")
    lab("expect traffic c")
    times = [float(time) for time, in tshark(lab.down(), "rsvp.path", "frame.time_epoch")]
    assert max(later - earlier for earlier, later in zip(times, times[1:])) >= 0.15
