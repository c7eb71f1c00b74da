"""`asonlab trace`, judged by tshark."""

import gzip
import random
import xml.etree.ElementTree as ElementTree

import pcap_files as build
import pytest
from harness import assert_trace_agrees_with_tshark, external_data, trace

RAW_IP = 101
HELLO = build.ipv4(89, build.ospf_hello())
MACS = bytes(12)

LINK_HEADERS = {
    "ethernet": (1, MACS + b"\x08\x00"),
    "two VLAN tags": (1, MACS + bytes.fromhex("88a80005 81000006 0800")),
    "MPLS": (1, MACS + bytes.fromhex("8847 00010040 00011140")),
    "Linux cooked": (113, bytes.fromhex("0000 0001 0006") + bytes(8) + b"\x08\x00"),
    "Linux cooked 2": (276, bytes.fromhex("0800 0000 00000001 0001 0006") + bytes(8)),
    "BSD loopback": (0, b"\x02\0\0\0"),
    "OpenBSD loopback": (108, b"\0\0\0\x02"),
    "raw IP": (RAW_IP, b""),
    "IPv4": (228, b""),
    "Cisco HDLC": (104, bytes.fromhex("0f00 0800")),
    "PPP": (9, bytes.fromhex("ff03 0021")),
    "Frame Relay": (107, bytes.fromhex("1861 03cc")),
    "Frame Relay, SNAP": (107, bytes.fromhex("1861 030080 000000 0800")),
    "Frame Relay, Cisco": (107, bytes.fromhex("1861 0800")),
}


def save(cli, data):
    path = cli.folder / "whatever.txt"
    path.write_bytes(data)
    return path


def messages(cli, data, *options):
    return [(line["frame"], line["message"]) for line in trace(cli, save(cli, data), *options)]


def test_other_peoples_captures_list_what_tshark_lists(cli):
    captures = [path for path in external_data("captures").iterdir() if path.suffix != ".tsv"]
    assert captures
    for capture in captures:
        assert_trace_agrees_with_tshark(cli, capture, arguments=["-d", "udp.port==49998,lmp"])
        assert "malformed" not in cli("trace", capture, "-v").stdout, capture


@pytest.mark.parametrize("name", LINK_HEADERS)
@pytest.mark.parametrize("order", "<>")
def test_link_types(cli, name, order):
    link_type, header = LINK_HEADERS[name]
    (line,) = trace(cli, save(cli, build.pcap(link_type, [header + HELLO], order)))
    assert (line["protocol"], line["type"], line["source"]) == ("ospf", 1, "192.0.2.1")
    assert "bad_checksum" not in line


def test_one_pcapng_file_may_mix_link_types(cli):
    kinds = list(LINK_HEADERS.items())
    data = build.pcapng(
        [(link_type, name) for name, (link_type, _) in kinds],
        [(number, header + HELLO) for number, (_, (_, header)) in enumerate(kinds)],
    )
    path = save(cli, data)
    assert [line["link"] for line in trace(cli, path)] == list(LINK_HEADERS)
    assert_trace_agrees_with_tshark(cli, path)


def test_gzip_and_standard_input(cli):
    data = build.pcap(RAW_IP, [HELLO] * 3)
    assert len(messages(cli, gzip.compress(data))) == 3
    for form in (data, gzip.compress(data)):
        assert cli("trace", "-", input=form, text=False).stdout.count(b"Hello") == 3


def test_fragments_in_any_order_and_tunnels(cli):
    whole = build.ospf_hello(extra_neighbors=30)
    parts = [build.ipv4(89, whole[at : at + 64], at, at + 64 < len(whole)) for at in (128, 0, 64)]
    gre = build.ipv4(47, bytes.fromhex("2000 0800 00000001") + HELLO)
    path = save(cli, build.pcap(RAW_IP, [parts[0], parts[1], parts[1], parts[2], gre]))
    assert [(line["frame"], line["bytes"]) for line in trace(cli, path)] == [(4, 164), (5, 44)]
    assert_trace_agrees_with_tshark(cli, path)


@pytest.mark.parametrize("version", [4, 6])
def test_bgp_split_reordered_and_retransmitted(cli, version):
    stream, start = build.KEEPALIVE + build.NOTIFICATION + build.KEEPALIVE, 2**32 - 20
    cuts = [(0, 10), (30, 45), (0, 10), (5, 30), (0, 30), (45, 59)]
    frames = [build.tcp(start - 1, b"", version, flags=2)]
    frames += [build.tcp(start + low, stream[low:high], version) for low, high in cuts]
    assert messages(cli, build.pcap(RAW_IP, frames)) == [
        (5, "KEEPALIVE"),
        (5, "NOTIFICATION"),
        (7, "KEEPALIVE"),
    ]


def test_each_bgp_message_is_listed_once_in_any_order_of_segments(cli):
    stream, chance = (build.KEEPALIVE + build.NOTIFICATION) * 10, random.Random(1)
    frames = []
    for connection in range(50):
        edges = [0, *sorted(chance.sample(range(1, len(stream)), 12)), len(stream)]
        cuts = [*zip(edges, edges[1:]), *(sorted(chance.sample(edges, 2)) for _ in range(3))]
        chance.shuffle(cuts)
        start = connection * 10_000
        frames += [build.tcp(start - 1, b"", flags=2)]
        frames += [build.tcp(start + low, stream[low:high]) for low, high in cuts]
    names = [name for _, name in messages(cli, build.pcap(RAW_IP, frames))]
    assert sorted(names) == ["KEEPALIVE"] * 500 + ["NOTIFICATION"] * 500


def test_a_bgp_segment_that_was_not_captured_holds_nothing_back(cli):
    frames = [build.tcp(100, build.KEEPALIVE), build.tcp(200, build.NOTIFICATION)]
    assert messages(cli, build.pcap(RAW_IP, frames)) == [(1, "KEEPALIVE"), (2, "NOTIFICATION")]


def test_a_capture_that_starts_inside_a_bgp_message(cli):
    frames = [build.tcp(100, build.NOTIFICATION[17:] + build.KEEPALIVE)]
    assert messages(cli, build.pcap(RAW_IP, frames)) == [(1, "KEEPALIVE")]


def test_lmp_is_found_on_any_port_but_other_udp_is_not(cli):
    payloads = [build.LMP_HELLO, build.LMP_HELLO + b"\0"]
    data = build.pcap(RAW_IP, [build.ipv4(17, build.udp(5000, each)) for each in payloads])
    assert messages(cli, data) == [(1, "Hello")]
    assert len(messages(cli, data, "--lmp-port", "5000")) == 2


@pytest.mark.parametrize(
    "ids, summary", [([7], "of message 7"), ([7, 8, 9], "of message 7 and 2 more")]
)
def test_an_ack_says_how_many_messages_it_answers(cli, ids, summary):
    path = save(cli, build.pcap(RAW_IP, [build.ipv4(46, build.rsvp_ack(ids))]))
    assert [line["summary"] for line in trace(cli, path)] == [summary]


def test_wrong_checksums_are_flagged(cli):
    lmp = build.ipv4(17, build.udp(701, build.LMP_HELLO))
    frames = [HELLO, HELLO[:-1] + b"\1", lmp, lmp[:-1] + b"\1"]
    lines = cli("trace", save(cli, build.pcap(RAW_IP, frames))).stdout.splitlines()
    assert ["[wrong checksum]" in line for line in lines] == [False, True, False, True]


@pytest.mark.parametrize("form", ["pcap", "pcapng", "gzip"])
def test_a_cut_off_file_gives_what_it_holds_and_a_warning(cli, form):
    data = {
        "pcap": build.pcap(RAW_IP, [HELLO] * 3),
        "pcapng": build.pcapng([(RAW_IP, "x")], [(0, HELLO)] * 3),
        "gzip": gzip.compress(build.pcap(RAW_IP, [HELLO] * 3), compresslevel=0),
    }[form]
    result = cli("trace", save(cli, data[:-20]))
    assert len(result.stdout.splitlines()) == 2
    assert "cut short" in result.stderr and "frame 2" in result.stderr


def test_what_is_no_capture_is_refused_by_name(cli):
    assert "whatever.txt is not a capture" in cli("trace", save(cli, b"hello"), status=2).stderr
    assert "has no capture.pcapng" in cli("trace", cli.folder, status=2).stderr
    assert "not supported" in cli("trace", save(cli, build.pcap(105, [HELLO]))).stderr


def test_names_stay_text_in_diagrams(cli):
    name = "</text><b>&;#\x1b"
    path = save(cli, build.pcapng([(RAW_IP, "x")], [(0, HELLO)], [("192.0.2.1", name)]))
    shown = name.replace("\x1b", "\\x1b")
    assert shown in ElementTree.fromstring(cli("trace", path, "--format", "svg").stdout).itertext()
    assert "as #60;/text#62;#60;b#62;#38;#59;#35;" in cli("trace", path, "--format=mermaid").stdout
    assert "\x1b" not in cli("trace", path, "--ladder").stdout
