"""The peer model: real packets against the classification table, and forwarding adjacencies."""

import subprocess
import sys

import asonlab
import pytest

from harness import assert_capture_is_sound, final_capture, tshark, wait_until

# Sends one packet of a type, as any program in a node might. Its TOS octet labels it.
SEND = """
import socket, sys
kind, destination, label = sys.argv[1:]
port = {"data": 9, "management": 161}.get(kind, 0)
if port:
    sender = socket.socket(type=socket.SOCK_DGRAM)
else:
    sender = socket.socket(type=socket.SOCK_RAW, proto={"routing": 89, "ping": 1}.get(kind, 46))
if kind == "fa-signalling":
    sender.setsockopt(socket.SOL_SOCKET, socket.SO_MARK, 1)
sender.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, 4 * int(label))
sender.sendto(b"\\x08" + bytes(31), (destination, port))
"""

SERVE = """
import socket, sys
server = socket.create_server(("", int(sys.argv[1])))
print(flush=True)
while True:
    server.accept()[0].sendall(bytes(20000))
"""

FETCH = """
import socket, sys
client = socket.create_connection((sys.argv[1], int(sys.argv[2])), timeout=60)
print(len(client.makefile("rb").read()))
"""

# i is an interior P node, a and b are border ones, and t and u are T nodes. The metrics make the
# three FIBs disagree, so that the link that a packet takes shows which one it followed.
CLASSIFIED = {
    "domains": {"d": {"model": "gmpls-peer"}},
    "nodes": {name: {"role": "t" if name in "tu" else "p", "domain": "d"} for name in "iabtu"},
    "links": [
        {"ends": list(ends), "metric": metric}
        for ends, metric in dict(ia=1, ab=9, at=1, tb=1, bu=1, au=5, tu=7, ib=8).items()
    ],
}

# A node, a packet type and a destination; then the FIB, and the neighbour that it leads to.
CELLS = [
    ("i", "data", "b", "p", "b"),
    ("i", "data", "t", None, None),
    ("i", "routing", "b", "g", "a"),
    ("i", "routing", "u", "g", "a"),
    ("i", "signalling", "b", "p", "b"),
    ("i", "signalling", "t", None, None),
    ("i", "management", "b", "p", "b"),
    ("i", "management", "u", "g", "a"),
    ("i", "ping", "b", "g", "a"),
    ("i", "ping", "u", "g", "a"),
    ("a", "data", "b", "p", "b"),
    ("a", "data", "t", None, None),
    ("a", "routing", "b", "g", "t"),
    ("a", "routing", "u", "g", "t"),
    ("a", "signalling", "b", "p", "b"),
    ("a", "fa-signalling", "b", "t", "t"),
    ("a", "signalling", "u", "t", "u"),
    ("a", "management", "b", "p", "b"),
    ("a", "management", "u", "g", "t"),
    ("a", "ping", "b", "g", "t"),
    ("a", "ping", "u", "g", "t"),
    ("u", "data", "a", None, None),
    ("u", "data", "t", None, None),
    ("u", "routing", "a", "g", "b"),
    ("u", "routing", "t", "g", "b"),
    ("u", "signalling", "a", "t", "a"),
    ("u", "signalling", "t", "t", "t"),
    ("u", "management", "a", "g", "b"),
    ("u", "management", "t", "g", "b"),
    ("u", "ping", "a", "g", "b"),
    ("u", "ping", "t", "g", "b"),
]


def python(lab, node, script, *arguments, **more):
    return lab.exec(node, sys.executable, "-S", "-c", script, *arguments, **more)


def serve(lab, node, port):
    server = lab.popen(
        node, sys.executable, "-S", "-c", SERVE, port, text=True, stdout=subprocess.PIPE
    )
    assert server.stdout.readline()


def tcp_works(lab, source, destination, port=5001):
    result = python(lab, source, FETCH, lab.addresses()[destination], port, check=False)
    assert result.output == "20000\n" or "unreachable" in result.output, result.output
    return result.status == 0


def drops(lab, node):
    counters = lab.show(node, "counters").items()
    return {name: count for name, count in counters if name.startswith("forwarding.")}


def prefixes(lab, node, fib):
    return {route["prefix"].removesuffix("/32") for route in lab.show(node, "fib")[fib]}


def data_on_ipccs(lab):
    """Stops the lab, and gives whatever crossed an IPCC that is of no other class than data."""
    ipccs = {link["name"] for link in lab.links() if link["kind"] == "fibre"}
    other = "ospf || rsvp || icmp || udp.port in {161, 162, 701} || tcp.port in {23, 179}"
    frames = tshark(final_capture(lab), f"ip && !({other})", "frame.interface_name", "_ws.col.Info")
    assert frames, "the capture should hold the data that crossed other links"
    return [frame for frame in frames if frame[0] in ipccs]


@pytest.fixture(scope="module")
def outcomes(module_start_lab):
    """Sends each cell's packet. Gives, by cell, its explanation, its first link and its drops."""
    lab = module_start_lab(CLASSIFIED)
    addresses = lab.addresses()
    results = {}
    for label, cell in enumerate(CELLS, 1):
        node, kind, destination, fib, _ = cell
        before = drops(lab, node)
        python(lab, node, SEND, kind, addresses[destination], label)
        if not fib:
            wait_until(lambda: drops(lab, node) != before, "the drop to be counted")
        counted = [name for name, count in drops(lab, node).items() if count != before.get(name)]
        results[cell] = lab.explain(node, kind, destination), [], counted
    lab.expect_reach("i", "ping", "u")
    sent = f"ip.dsfield.dscp in {{1..{len(CELLS)}}} && ip.ttl == 64 && !(icmp.type == 3)"
    for label, link in tshark(final_capture(lab), sent, "ip.dsfield.dscp", "frame.interface_name"):
        results[CELLS[int(label) - 1]][1].append(set(link.split("--")))
    return results


@pytest.mark.parametrize("cell", CELLS, ids=lambda cell: "-".join(cell[:3]))
def test_a_packet_takes_the_link_that_its_class_prescribes(outcomes, cell):
    node, kind, destination, fib, neighbor = cell
    explanation, links, counted = outcomes[cell]
    assert links == ([{node, neighbor}] if fib else [])
    assert counted == ([] if fib else [f"forwarding.illegal.{kind}"])
    assert (explanation["fib"], explanation.get("via")) == (fib, neighbor)
    assert explanation["domain"] == ("T" if destination in "tu" else "P")


def test_each_node_keeps_the_fibs_that_the_paper_gives_it(cli, start_lab):
    lab = start_lab("peer-model")
    addresses = lab.addresses()
    for node, place, fibs in [
        ("west", "interior P", "gp"),
        ("west1", "border P", "gpt"),
        ("t1", "border T", "gt"),
        ("t3", "interior T", "gt"),
    ]:
        assert lab.explain(node, "ping", "east")["place"] == place
        view = lab.show(node, "fib")
        assert "".join(view) == fibs
        assert {route["link"] for route in view.get("p", [])} <= {"packet"}
        assert {route["link"] for route in view.get("t", [])} <= {"ipcc"}
        assert prefixes(lab, node, "g") >= set(addresses.values()) - {addresses[node]}

    assert "T-domain management" in cli("explain", "west", "management", "t3").stdout
    assert "dropped, no route" in cli("explain", "west", "data", "192.0.2.1").stdout
    assert lab.explain("t3", "data", "t3")["action"] == "deliver"
    with pytest.raises(asonlab.UsageError, match="did you mean"):
        lab.explain("west", "data", "eastt")

    serve(lab, "t3", 23)
    assert python(lab, "west", FETCH, addresses["t3"], 23).output
    refused = python(lab, "west", FETCH, addresses["t3"], 80, check=False)
    assert refused.status == 1 and "No route to host" in refused.output
    assert drops(lab, "west") == {"forwarding.illegal.data": 1}


def test_a_call_between_border_nodes_joins_the_islands(start_lab):
    lab = start_lab("peer-model")
    addresses = lab.addresses()
    for node in ("east", "east2"):
        serve(lab, node, 5001)
    lab.exec("west", "ping", "-c", "1", "-W", "30", addresses["east"])
    assert not tcp_works(lab, "west", "east") and not tcp_works(lab, "west2", "east2")

    call = lab.add_call("fa", "west2", "east2")
    assert [hop["to"] for hop in call["hops"]] == ["t2", "t3", "t4", "east2"]
    assert tcp_works(lab, "west", "east") and tcp_works(lab, "west2", "east2")
    assert all(addresses["east1"] in prefixes(lab, node, "p") for node in ("west", "west1"))
    assert lab.explain("west2", "data", "east")["next_hop"] == call["destination_address"]
    lab.expect_traffic("fa")

    lab.delete_call("fa")
    assert addresses["east"] not in prefixes(lab, "west", "p")
    assert not tcp_works(lab, "west", "east") and not tcp_works(lab, "west2", "east2")
    lab.exec("west", "ping", "-c", "1", "-W", "30", addresses["east"])
    lab.expect_clean()
    assert data_on_ipccs(lab) == []
    assert_capture_is_sound(lab.capture)

    types = tshark(lab.capture, "ospf.lsa.router.linktype", "ospf.lsa.router.linktype")
    seen = {int(value) for row in types for value in row[0].split(",")}
    assert seen == {1, 3, 0x81, 0x83, 0x43, 0xC1, 0xC3}
    adjacency = f"ospf.mpls.local_addr == {call['source_address']}"
    assert tshark(lab.capture, f"{adjacency} && ospf.mpls.switching_type == 1")
    signalled = tshark(
        lab.capture, "rsvp.msg == 1", "frame.interface_name", "rsvp.tspec.signal_type"
    )
    assert {link for link, _ in signalled} == {"west2--t2", "t2--t3", "t3--t4", "east2--t4"}
    assert all(signal for _, signal in signalled)


def test_a_forwarding_adjacency_follows_its_call_through_faults(start_lab):
    lab = start_lab("peer-model")
    lab.add_call("north", "west1", "east1")
    lab.add_call("south", "west2", "east2")
    assert lab.explain("west", "data", "east")["via"] == "west1"
    lab.cut_link("west1", "t1", plane="data")
    wait_until(lambda: lab.explain("west", "data", "east").get("via") == "west2", "the other way")
    lab.wait()
    lab.expect_reach("west", "data", "east")

    lab.kill_node("west2")
    lab.start_node("west2")
    lab.wait()
    lab.expect_reach("west", "data", "east")
    rules = lab.exec("west2", "ip", "rule").output.splitlines()
    assert rules == lab.exec("east2", "ip", "rule").output.splitlines()
    assert data_on_ipccs(lab) == []


@pytest.mark.parametrize(
    "breaker, rule, black_hole, counter",
    [
        ("west", 1, "west1", "no_route"),
        ("west1", 1, "t1", "illegal"),
        ("t1", 2, "west1", "no_route"),
    ],
)
def test_a_broken_rule_makes_a_black_hole(start_lab, breaker, rule, black_hole, counter):
    lab = start_lab("peer-model", **{f"nodes.{breaker}.break_rule": rule})
    east = lab.addresses()["east"]
    misled = {node for node in ("west", "west1") if east in prefixes(lab, node, "p")}
    assert misled == ({breaker} if rule == 1 else {"west"})
    (sender,) = misled
    lab.expect_no_reach(sender, "data", "east")
    wait_until(lambda: drops(lab, black_hole), "the drops to be counted")
    assert list(drops(lab, black_hole)) == [f"forwarding.{counter}.data"]
    assert drops(lab, sender) == {}


def test_only_the_peer_model_has_rules_to_break(cli):
    result = cli("check", "two-domains", "--set", "nodes.alice.break_rule=1", status=2)
    assert "gmpls-peer" in result.stderr
    assert "P node" in cli("check", "peer-model", "--set", "nodes.t1.break_rule=1", status=2).stderr
