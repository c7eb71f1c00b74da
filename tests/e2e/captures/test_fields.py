"""What `asonlab trace` makes of other people's messages: Bundles, labels, zeros and codes."""

import struct

import pcap_files as build
import pytest
from harness import assert_trace_agrees_with_tshark, trace, tshark
from pcap_files import CASES, ipv4, rsvp

RAW_IP = 101
PATH, RESV, PATH_ERR, BUNDLE, HELLO = 1, 2, 3, 12, 20
SESSION = (1, 7, "c0000209 00000001 c0000201")
FLEXIBLE, SHOWN = "6a000008 00040000", "0x6a000008 00040000"


def save(cli, *packets):
    path = cli.folder / "made.pcap"
    path.write_bytes(build.pcap(RAW_IP, packets))
    return path


def decoded(cli, packet):
    (line,) = trace(cli, save(cli, packet))
    assert "malformed" not in line
    return line


def test_a_bundles_messages_follow_it_and_can_be_chosen(cli):
    path = CASES / "rsvp-bundle.pcap"
    lines = trace(cli, path)
    assert [(line["frame"], line["message"], line.get("call")) for line in lines] == [
        (1, "Bundle", None),
        (1, "Path", "c1"),
        (1, "Resv", "c1"),
    ]
    assert (lines[0]["summary"], lines[0]["fields"]) == (
        "of Path, Resv",
        {"messages": ["Path", "Resv"]},
    )
    assert trace(cli, path, "--call", "c1") == lines[1:]
    assert trace(cli, path, "--type", "resv") == lines[2:]
    assert len(cli("trace", path, "--format", "mermaid").stdout.split("n1->>n2")) == 1 + 3
    assert_trace_agrees_with_tshark(cli, path)


def test_the_page_shows_a_bundles_messages(cli):
    cli("run", "two-domains", "--virtual", "--out", "run")
    run = cli.folder / "run"
    (run / "capture.pcapng").write_bytes((CASES / "rsvp-bundle.pcap").read_bytes())
    cli("report", run)
    assert "tunnel 1 to 192.0.2.9, label 100" in (run / "report.html").read_text()


def test_a_faulty_bundle_gives_what_it_can(cli):
    path, hello = rsvp(PATH, SESSION), rsvp(HELLO, (22, 1, "00000001 00000000"))

    def problems(*parts, cut=0):
        packet = ipv4(46, rsvp(BUNDLE, *parts))
        lines = trace(cli, save(cli, packet[: len(packet) - cut]))
        return [line.get("malformed") for line in lines]

    cut_off = "the capture holds only its start"
    assert problems() == ["it holds no message"]
    assert problems(rsvp(BUNDLE, path), path) == ["it holds another Bundle", None, None]
    assert problems(path, path, cut=4) == [cut_off, None, cut_off]
    assert problems(path, path[:-4]) == [
        "a message in it has a wrong length",
        None,
        "shorter than its length says",
    ]
    bundles = save(cli, *(ipv4(46, rsvp(BUNDLE, hello, each)) for each in (hello, path)))
    assert [line["message"] for line in trace(cli, bundles, "--no-keep-alives")] == [
        "Bundle",
        "Path",
    ]


def test_a_zero_is_a_value(cli):
    assert trace(cli, CASES / "rsvp-label-zero.pcap")[0]["summary"].endswith(", label 0")
    hop = (3, 3, "c0000201 00000000  0003000c 00000000 00000000  00010008 00000000")
    uni = (229, 1, "00080101 00000000  00080201 00000000")
    line = decoded(
        cli,
        ipv4(46, rsvp(PATH, SESSION, hop, uni, (11, 7, "c0000201 00000000"), (35, 2, "00000000"))),
    )
    assert line["summary"].endswith(", label 0, LSP 0")
    assert [
        line["fields"]["hop"][key] for key in ("router", "interface_id", "interface_address")
    ] == ["0.0.0.0", 0, "0.0.0.0"]
    assert line["fields"]["generalized_uni"]["source_tna"] == "0.0.0.0"

    link = (12, 3, "01000000 00000001 00000002  02080000 00000000")
    summary = build.lmp(14, (5, 1, "00000001"), (11, 3, "00000000 00000000 00000001"), link)
    line = decoded(cli, ipv4(17, build.udp(701, summary)))
    assert line["summary"].startswith("TE link 0, ")
    (link,) = line["fields"]["data_links"]
    assert link["wavelength"] == 0 and "switching" not in link


def test_a_wide_label_in_a_route_is_whole(cli):
    path = CASES / "rsvp-flexgrid-label.pcap"
    assert trace(cli, path)[0]["fields"]["explicit_route"]["hops"][1]["label"] == SHOWN
    assert f"label: {SHOWN}\n" in cli("trace", path, "-v").stdout


@pytest.mark.parametrize(
    "c_type, label, shown",
    [
        (1, "00000010", 16),
        (2, "24000003", 0x24000003),
        (2, "24000003 00000001", "0x24000003 00000001"),
        (2, FLEXIBLE, SHOWN),
        (3, "00000001 00000002 00000003", "0x00000001 00000002 00000003"),
    ],
)
def test_every_object_takes_a_label_of_any_width(cli, c_type, label, shown):
    size = len(bytes.fromhex(label))
    alone = {"label": 16, "recovery_label": 34, "upstream_label": 35, "suggested_label": 129}
    routes = {"explicit_route": 20, "record_route": 21, "secondary_explicit_route": 200}
    objects = [(number, c_type, label) for number in alone.values()]
    objects += [
        (number, 1, f"03{size + 4:02x} 00{c_type:02x} {label}") for number in routes.values()
    ]
    objects += [(229, 1, f"{size + 12:04x} 0401 {c_type:08x} 00000005 {label}")]
    objects += [(36, 1, f"0200{c_type:04x} {label} {label}")]
    line = decoded(cli, ipv4(46, rsvp(RESV, SESSION, *objects)))
    fields, channel = line["fields"], 3 if shown == 0x24000003 else None
    holders = [fields[key] for key in alone] + [fields[key]["hops"][0] for key in routes]
    holders.append(fields["generalized_uni"]["egress_label"])
    assert {(each["label"], each.get("channel")) for each in holders} == {(shown, channel)}
    assert fields["label_set"]["labels"] == [shown] * 2
    assert ("channel 3" if channel else f"label {shown}") in line["summary"].split(", ")


def test_a_list_of_flexible_labels_is_not_cut_into_words(cli):
    line = decoded(cli, ipv4(46, rsvp(PATH_ERR, SESSION, (130, 1, "00000002" + FLEXIBLE * 3))))
    assert line["fields"]["acceptable_label_set"]["labels"] == [SHOWN] * 3


def test_an_open_with_extended_lengths(cli):
    (line,) = trace(cli, CASES / "bgp-open-rfc9072.pcap")
    fields = line["fields"]
    assert "malformed" not in line and (fields["as"], fields["hold_time"]) == (64500, 180)
    assert [capability["code"] for capability in fields["capabilities"]] == [65]


def te_update(descriptors):
    link = b"".join(struct.pack("!HH", 15, len(each)) + each for each in descriptors)
    body = struct.pack("!HH", 2, len(link)) + link
    lsa = struct.pack("!HBB3IHH", 1, 2, 10, 1 << 24, 1, 1, 0, 20 + len(body)) + body
    return ipv4(89, struct.pack("!BBH5II", 2, 4, 28 + len(lsa), 1, 0, 0, 0, 0, 1) + lsa)


def test_each_kind_of_switching_has_its_own_fields(cli):
    (line,) = trace(cli, CASES / "ospf-lsc-descriptor.pcap")
    descriptor = line["fields"]["lsas"][0]["link"]["switching_capability"]
    assert list(descriptor) == ["switching", "encoding", "max_lsp_bandwidth"]

    tails = {1: "00000000 05dc0000", 100: "41200000 01000000", 51: "", 200: "", 151: "00010000"}
    path = save(
        cli,
        te_update(
            bytes([kind, 1]) + bytes(34) + bytes.fromhex(tail) for kind, tail in tails.items()
        ),
    )
    link = trace(cli, path)[0]["fields"]["lsas"][0]["link"]
    descriptors = [link["switching_capability"], *link["more_switching_capabilities"]]
    for each in descriptors:
        del each["encoding"], each["max_lsp_bandwidth"]
    assert descriptors == [
        {"switching": "PSC-1", "min_lsp_bandwidth": 0, "mtu": 1500},
        {
            "switching": "TDM",
            "min_lsp_bandwidth": 10,
            "indication": 1,
            "indication_name": "arbitrary",
        },
        {"switching": "L2SC"},
        {"switching": "FSC"},
        {"switching": "WSON-LSC", "data": "00010000"},
    ]
    assert tshark(path, "ospf", "ospf.mpls.minimum_lsp_bandwidth", "ospf.mpls.interface_mtu") == [
        ("0,10", "1500")
    ]


def lmp(message_type, *objects):
    return ipv4(17, build.udp(701, build.lmp(message_type, *objects)))


@pytest.mark.parametrize(
    "packet, gist, field",
    [
        (
            lmp(20, (5, 2, "00000001"), (13, 3, "00000004 80000003")),
            "port 4 receive failed",
            "status: 3 (failed)",
        ),
        (
            lmp(20, (5, 2, "00000001"), (13, 1, "c0000201 c0000002")),
            "port 192.0.2.1 transmit degraded",
            "status: 2 (degraded)",
        ),
        (
            lmp(7, (5, 2, "00000001"), (20, 1, "00000008")),
            "wrong link ID",
            "error_code: 8 (wrong link ID)",
        ),
        (
            lmp(16, (5, 2, "00000001"), (20, 2, "00000108")),
            "invalid DATA_LINK and unknown code 0x100",
            "error_code: 264 (invalid DATA_LINK)",
        ),
        (
            ipv4(46, rsvp(PATH_ERR, SESSION, (6, 1, "c0000201 04180003"))),
            "bad loose node at",
            "flags: 4 (path-state-removed)",
        ),
        (
            ipv4(46, rsvp(PATH_ERR, SESSION, (6, 1, "c0000201 000c0009"))),
            "service preempted at",
            "code: 12 (service preempted)",
        ),
        (
            ipv4(46, rsvp(PATH, SESSION, (37, 2, "40080014 00000000"))),
            "protecting",
            "link_flags: 20 (shared, dedicated-1+1)",
        ),
        (build.tcp(1, build.bgp(3, "0609")), "Hard Reset", "error_code: 6 (Cease)"),
        (build.tcp(1, build.bgp(5, "0002 0080")), "IPv6 VPN", "safi: 128 (VPN)"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_coded_value_is_given_by_name(cli, packet, gist, field):
    first, *rest = cli("trace", save(cli, packet), "-v").stdout.splitlines()
    assert gist in first and field in map(str.strip, rest)
