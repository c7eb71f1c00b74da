"""The bandwidths in OSPF-TE's Link TLV (RFC 3630, section 2.5), as tshark reads them."""

import collections
import re

import pytest

from harness import assert_capture_is_sound, final_capture, make_lab, run_tshark, trace

Link = collections.namedtuple("Link", "maximum reservable unreserved max_lsp")


def numbers(pattern, text):
    return [float(number) for number in re.findall(pattern + r": (\d+) bytes/s", text)]


def advertised(capture, router, neighbor):
    """Each instance of the router's Link TLV for its link to the neighbour, oldest first."""
    instances = {}
    text = run_tshark(capture, "-Y", "ospf.msg == 4", "-O", "ospf")
    for lsa in re.split(r"\n +LSA-type ", text)[1:]:
        wanted = f"Advertising Router: {router}\n", "Link Information", f"Link ID: {neighbor}\n"
        if all(line in lsa for line in wanted):
            unreserved, descriptor = lsa.split("Interface Switching Capability Descriptor", 1)
            instances[re.search(r"Sequence Number: (\w+)", lsa)[1]] = Link(
                numbers("Maximum Bandwidth", lsa)[0],
                numbers("Maximum Reservable Bandwidth", lsa)[0],
                numbers(r"Pri \(or TE-Class\) \d", unreserved),
                numbers(r"Pri \d", descriptor),
            )
    return [instances[sequence] for sequence in sorted(instances)]


def members(value, key):
    """Every member of that name, at any depth."""
    if isinstance(value, dict):
        yield from [value[key]] if key in value else members(list(value.values()), key)
    elif isinstance(value, list):
        for each in value:
            yield from members(each, key)


@pytest.mark.parametrize("switching", ["lambda", "tdm"])
def test_unreserved_bandwidth_follows_the_calls(cli, start_lab, switching):
    domain = {"model": "gmpls-overlay", "switching": switching}
    links = ["a x", ("x y", {"channels": 2}), "y b"]
    lab = start_lab(make_lab({"d": (domain, "a:p x:t y:t b:p")}, links), virtual=True)
    addresses = lab.addresses()
    for command in "call add one a b", "call add two a b", "call del one", "call del two":
        lab.command(command)
        lab.wait()
    capture = final_capture(lab)
    assert_capture_is_sound(capture)

    for near, far in "xy", "yx":
        history = advertised(capture, addresses[near], addresses[far])[-5:]
        channel = history[0].max_lsp[0]
        assert channel > 0
        expected = [
            Link(2 * channel, 2 * channel, [free * channel] * 8, [min(free, 1) * channel] * 8)
            for free in (2, 1, 0, 1, 2)
        ]
        assert history == expected

    lines = trace(cli, capture)
    assert set(members(lines, "max_reservable_bandwidth")) == {2 * channel}
    shown = set(map(tuple, members(lines, "unreserved_bandwidth")))
    assert shown == {(free * channel,) * 8 for free in range(3)}


def test_a_forwarding_adjacency_offers_all_of_its_channel(start_lab):
    lab = start_lab("peer-model", virtual=True)
    addresses = lab.addresses()
    lab.add_call("fa", "west2", "east2")
    lab.wait()
    link = advertised(final_capture(lab), addresses["west2"], addresses["east2"])[-1]
    channel = link.maximum
    assert channel > 0 and link == Link(channel, channel, [channel] * 8, [channel] * 8)
