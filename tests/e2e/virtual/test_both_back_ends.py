"""A lab does the same on a virtual clock as on a real one."""

import collections
import itertools
import random

import pytest
from harness import VIRTUAL_LABS, final_capture, make_lab, shipped_lab, trace

SHAPES = [
    "ring:5,clients=3,model=ason",
    "grid:3x3,clients=4,model=gmpls-peer",
    "random:12,domains=3,clients=4,model=mixed,seed=2",
    "random:9,clients=3,routing=ponni,model=ason,seed=3",
    "line:4,clients=3,model=obgp",
]
CALLS = 4

# When these are sent, and whether an acknowledgment rides on another message, is up to timers.
UNCOMPARED = {"Ack", "Hello", "Srefresh"}


def generated_lab(cli, shape):
    """Its metrics are distinct powers of two, so that no two routes cost the same."""
    document = cli.json("generate", shape)
    names = document["nodes"]
    inner = [
        link for link in document["links"] if all(names[n]["role"] != "p" for n in link["ends"])
    ]
    random.Random(shape).shuffle(inner)
    for number, link in enumerate(inner[:15]):
        link["metric"] = 1 << number
    return document


def choose_pairs(document):
    clients = [name for name, node in document["nodes"].items() if node["role"] == "p"]
    pairs = list(itertools.permutations(clients, 2))
    return random.Random(1).sample(pairs, min(CALLS, len(pairs)))


def without_numbering(fields):
    return {name: value for name, value in fields.items() if not name.startswith("message_id")}


def signalling_of(cli, capture):
    """For each call, what each node sent to each other, in order. A repeat counts once."""
    sent = collections.defaultdict(lambda: collections.defaultdict(list))
    for line in trace(cli, capture):
        if line.get("call") and line["message"] not in UNCOMPARED:
            messages = sent[line["call"]][line["source"], line["destination"]]
            message = line["message"], without_numbering(line["fields"])
            if message not in messages:
                messages.append(message)
    return sent


def make_calls(cli, start_lab, document, virtual):
    """Each call stays while the next is made, so that they compete for channels."""
    lab = start_lab(document, virtual=virtual, seed=11)
    calls = []
    for number, (source, destination) in enumerate(choose_pairs(document)):
        calls.append(lab.request(f"call add c{number} {source} {destination}").result)
        if calls[-1]["state"] == "up":
            lab.expect_traffic(calls[-1]["name"])
        lab.wait()
    for call in calls:
        lab.delete_call(call["name"])
        lab.wait()
    lab.expect_clean()
    sent = signalling_of(cli, final_capture(lab))
    for call in calls:
        call.pop("setup_ms")
        call["messages"] = sent[call["name"]]
    return calls


def compare(cli, start_lab, document):
    real, virtual = (make_calls(cli, start_lab, document, kind) for kind in (False, True))
    assert any(call["state"] == "up" and call["messages"] for call in real)
    for ours, theirs in zip(virtual, real, strict=True):
        messages = ours.pop("messages"), theirs.pop("messages")
        assert ours == theirs
        for hop in {*messages[0], *messages[1]}:
            assert messages[0][hop] == messages[1][hop], (ours["name"], hop)


@pytest.mark.parametrize("name", VIRTUAL_LABS)
def test_calls_on_a_shipped_lab_get_the_same_routes_channels_and_messages(cli, start_lab, name):
    compare(cli, start_lab, shipped_lab(name))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.filterwarnings("ignore:the key metric")  # in the OBGP lab
def test_calls_on_a_generated_lab_get_the_same_routes_channels_and_messages(cli, start_lab, shape):
    compare(cli, start_lab, generated_lab(cli, shape))


def test_packets_reach_the_same_nodes_and_are_dropped_by_the_same(start_lab):
    def survey(virtual):
        lab = start_lab("peer-model", virtual=virtual, seed=1)
        nodes = lab.nodes()
        some = [node["name"] for node in nodes[:: len(nodes) // 3]]
        reached = {}
        for (a, b), kind in itertools.product(
            itertools.permutations(some, 2), ["data", "management", "ping"]
        ):
            reached[a, kind, b] = lab.request("expect no-reach", a, kind, b).result["reached"]
        counters = {name: lab.show(name, "counters") for name in some}
        dropped = {(n, key) for n in some for key in counters[n] if key.startswith("forwarding.")}
        return reached, dropped

    real = survey(virtual=False)
    assert set(real[0].values()) == {True, False} and real[1]
    assert survey(virtual=True) == real


KINDS = pytest.mark.parametrize("virtual", [False, True], ids=["real", "virtual"])


@KINDS
def test_discover_passes_over_nodes_without_a_fibre(start_lab, virtual):
    lab = start_lab(make_lab({"d": ("gmpls-peer", "r:p a:p x:t")}, ["r a", "a x"]), virtual=virtual)
    assert lab.command("discover") == {"converged": True}
