"""`asonlab trace` finds a message inside headers and tunnels, or says that it could not."""

import struct

import pcap_files as build
import pytest
from harness import assert_trace_agrees_with_tshark, trace
from pcap_files import CASES, ethernet, gre, in_udp, ipv4, ipv6

ETHERNET = 1
HELLO = ipv4(89, build.ospf_hello(extra_neighbors=10))
H = bytes.fromhex


def save(cli, frames, link_type=ETHERNET):
    path = cli.folder / "frames.pcap"
    path.write_bytes(build.pcap(link_type, frames))
    return path


def warning(cli, frames, link_type=ETHERNET):
    return cli("trace", save(cli, frames, link_type)).stderr


def test_four_paths_in_four_wrappers(cli):
    path = CASES / "rsvp-in-gretap-erspan-vxlan-pppoe.pcap"
    found = [(line["frame"], line["message"], line["call"]) for line in trace(cli, path)]
    assert found == [(frame, "Path", "c1") for frame in (1, 2, 3, 4)]
    assert cli("trace", path).stderr == ""


def test_every_wrapper_is_unwrapped_as_tshark_does(cli):
    wrapped = build.wrapped(HELLO)
    path = save(cli, wrapped.values())
    assert [list(wrapped)[line["frame"] - 1] for line in trace(cli, path)] == list(wrapped)
    result = cli("trace", path)
    assert "[" not in result.stdout and result.stderr == ""
    judged = [frame for name, frame in wrapped.items() if not name.endswith("*")]
    assert_trace_agrees_with_tshark(cli, save(cli, judged))


def test_a_frame_that_is_cut_anywhere_is_shown_or_counted(cli):
    frames = [frame[:size] for frame in build.wrapped(HELLO).values() for size in range(len(frame))]
    result = cli("trace", save(cli, frames))
    shown = len(result.stdout.splitlines())
    assert f": {len(frames) - shown} frames could not be unwrapped" in result.stderr


def test_fragments_of_a_tunnel_may_hold_fragments(cli):
    frames = []
    for number, inner in enumerate(build.ipv4_fragments(89, HELLO[20:], 48)):
        tunnel = H("00000800") + inner
        frames += [ethernet(part) for part in build.ipv4_fragments(47, tunnel, 32, 100 + number)]
    parts = build.ipv6_fragments(47, H("00000800") + HELLO, 64)
    frames += [ethernet(part) for part in reversed(parts)]
    path = save(cli, frames)
    assert [line["bytes"] for line in trace(cli, path)] == [len(HELLO) - 20] * 2
    assert_trace_agrees_with_tshark(cli, path)
    assert warning(cli, frames + frames[-1:]) == ""


def nested(depth):
    return gre("0000 0800", nested(depth - 1)) if depth else HELLO


def test_tunnels_nest_up_to_a_bound(cli):
    result = cli("trace", save(cli, [ethernet(nested(12)), ethernet(nested(200))]))
    assert len(result.stdout.splitlines()) == 1
    assert "1 with too many headers inside each other (frame 2)" in result.stderr


@pytest.mark.parametrize(
    "frame, reason",
    [
        (ethernet(HELLO, "1234"), "with the unknown EtherType 0x1234"),
        (ethernet(gre("0000 883e", HELLO)), "with the unknown EtherType 0x883e"),
        (ethernet(HELLO, "8864 110000010000 00fd"), "with the unknown PPP protocol 0x00fd"),
        (ethernet(b"\x99" * 40, "8847 00011140"), "with an unknown payload under MPLS"),
        (ethernet(ipv4(50, bytes(40))), "encrypted by IPsec"),
        (ethernet(ipv6(89, bytes(40))), "of OSPFv3"),
        (ethernet(HELLO)[:20], "cut short"),
        (ethernet(build.tcp(1, build.KEEPALIVE))[:-1], "cut short"),
        (ethernet(b"\x43" + HELLO[1:]), "with a damaged IP header"),
        (ethernet(ipv4(46, bytes(16), more=True)), "with only part of an IP datagram"),
    ],
)
def test_what_stays_wrapped_is_named(cli, frame, reason):
    text = warning(cli, [ethernet(HELLO), frame])
    assert f"1 frame could not be unwrapped, so messages may be missing: 1 {reason}" in text
    assert "(frame 2)" in text


def test_one_warning_counts_all_that_stays_wrapped(cli):
    frames = [ethernet(HELLO, f"{0x1230 + number:x}") for number in (0, 0, *range(8))]
    (text,) = warning(cli, frames).splitlines()
    assert ": 10 frames" in text and "; and 2 more" in text
    assert "3 with the unknown EtherType 0x1230 (first in frame 1); 1 with" in text
    assert "2 of link type 105, IEEE802_11, which" in warning(cli, [HELLO] * 2, link_type=105)


def test_ordinary_traffic_earns_no_warning(cli):
    dns_answer = struct.pack("!4H", 53, 4789, 20, 0) + H("0800 8180") + bytes(8)
    web = struct.pack("!HHIIBBHHH", 40000, 80, 1, 1, 0x80, 0x18, 1, 0, 0) + bytes(900)
    offloaded = ipv4(6, web)
    frames = [
        ethernet(bytes(28), "0806"),
        ethernet(bytes(28), "88cc"),
        ethernet(bytes(35), "0026 424203"),
        ethernet(bytes(30), "0026 aaaa03 00000c 2000"),
        ethernet(bytes(8), "8864 11000001000a c021"),
        ethernet(bytes(24), "8847 0000d140 10000007"),
        ethernet(ipv4(17, dns_answer)),
        ethernet(ipv4(17, build.udp(53, bytes(24)), more=True)),
        ethernet(ipv4(1, bytes(64), offset=64)),
        ethernet(ipv4(6, web))[:54],
        ethernet(offloaded[:2] + bytes(2) + offloaded[4:]),
        ethernet(ipv6(0, H("3a00 05020000 0100") + bytes(24))),
        ethernet(in_udp(4789, "08000000 00000100", ethernet(bytes(28), "0806"))),
        ethernet(gre("0000 0000", b"")),
    ]
    result = cli("trace", save(cli, frames))
    assert (result.stdout, result.stderr) == ("", "")


def test_a_calls_own_data_earns_no_warning(cli):
    path = cli.folder / "run.pcapng"
    frames = [ethernet(HELLO, "8100 0001 1234"), ethernet(ipv4(47, bytes(16), more=True))]
    for link, warns in [("a--b fibre", False), ("a--b", True)]:
        path.write_bytes(build.pcapng([(ETHERNET, link)], [(0, frame) for frame in frames]))
        assert ("2 frames" in cli("trace", path).stderr) == warns
