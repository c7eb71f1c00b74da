"""Holds what tshark shows with our plug-in against what `trace` shows."""

import collections
import itertools
import json
import re
from xml.etree import ElementTree

from harness import ROOT, run_tshark, trace

PLUGIN = ROOT / "pcap-tools" / "wireshark" / "asonlab.lua"
LOAD = ("-X", f"lua_script:{PLUGIN}")
OURS = ["obgp", "ponni", "light", "ason_bgp", "ason_ospf", "ason_lmp", "ason_rsvp"]
CONTROL = ["lmp", "ospf", "rsvp", "bgp", *OURS]
# "Unknown object class" is the name of an RSVP error, which tshark has decoded.
UNDECODED = re.compile(r"unknown(?! object class)|invalid|^data(:| \(|$)|^tlv value", re.IGNORECASE)
KINDS = ("type", "status", "meaning", "cause")  # fields whose value makes another shape
TROUBLE = " || ".join(
    ["_ws.lua.error", "obgp.unknown", "ponni.unknown", "ason_ospf.unknown"]
    + [f"{name}.malformed" for name in OURS]
    + ["(data && !icmp && (eth.type == 0x88b5 || vlan.etype == 0x88b5 || udp.port == 17010))"]
)

# For a protocol of `trace`: a pattern for the path of a field, and the plug-in's name for it.
# The first that matches counts, and None means that there is nothing to compare.
FIELD_NAMES = {
    "obgp": [(r"flags", None), (r"(?:.*\.)?(\w+)", r"obgp.\1")],
    "ponni": [
        (r".*\.group|potses\.level|.*\.service\.(type|prefix)", None),
        (r"potses\.(type|id|sequence|checksum|lifetime)", r"ponni.potse.\1"),
        (r".*\.service\.(\w+)", r"ponni.service.\1"),
        (r"(?:.*\.)?(\w+)", r"ponni.\1"),
    ],
    "rsvp": [(r"(?:capability|acceptable_label_set)\.(?!c_type)(\w+)", r"ason_rsvp.\1")],
    "bgp": [(r"(?:traffic_engineering|end_point)\.(\w+)", r"ason_bgp.\1")],
    "ospf": [(r".*\.(?:node_attribute\.(?:endpoints\.)?|(?=free_channels))(\w+)", r"ason_ospf.\1")],
    "lmp": [
        (
            r"(?:(?:readings|matches|channel_status)\.|(?=round|key|fibre|transport))(\w+)",
            r"ason_lmp.\1",
        )
    ],
}


def leaves(value, path=""):
    """Each plain value inside, with its keys joined by dots."""
    if isinstance(value, dict):
        for key, member in value.items():
            yield from leaves(member, f"{path}.{key}" if path else key)
    elif isinstance(value, list):
        for member in value:
            yield from leaves(member, path)
    else:
        yield path, value


def expected_fields(messages):
    """What the plug-in should show in a frame with these messages, by field."""
    expected = collections.defaultdict(list)
    for message in messages:
        fields = message["fields"]
        for path, value in leaves(fields):
            if path.endswith(("_name", "_names", "label_set.channels")):
                continue  # These only explain a number beside them.
            rules = FIELD_NAMES.get(message["protocol"], [])
            pattern, name = next((r for r in rules if re.fullmatch(r[0], path)), (None, None))
            if name == r"obgp.\1" and path == "phase" and message["type"] == 201:
                name = "obgp.operation"
            if name:
                expected[re.fullmatch(pattern, path).expand(name)].append(value)
        if message["protocol"] == "obgp":
            for flag in "protect restore standby aborted recovered".split():
                expected[f"obgp.flags.{flag}"].append(flag in fields["flags"])
        for hop in fields.get("explicit_route", {}).get("hops", []):
            if hop.get("as", 0) > 0xFFFF:
                expected["ason_rsvp.as"].append(hop["as"])
        if message["protocol"] == "ponni":
            expected["ponni.type"].append(message["type"])
    return expected


def is_shown_by(value, field):
    shown = field.get("show")
    if isinstance(value, bool):
        return shown in (str(int(value)), str(value))
    if isinstance(value, float):
        return abs(float(shown) - value) <= value / 1e5
    if isinstance(value, int):
        return int(shown, 0) == value
    text = value or "none"
    return text in (shown, shown.replace(":", "")) or f": {text} (" in field.get("showname")


def assert_fields_agree(packet, messages):
    for name, values in expected_fields(messages).items():
        fields = packet.findall(f".//field[@name='{name}']")
        if name == "ponni.origin":  # On the wire it stands once for a run of POTSEs.
            values = [value for value, _ in itertools.groupby(values)]
        if name == "ponni.service.scope":  # `trace` leaves out the whole domain's.
            fields = [field for field in fields if field.get("show") != "255"]
        shown = [field.get("showname") for field in fields]
        place = f"frame {messages[0]['frame']}, {name}: {values} but {shown}"
        assert len(fields) == len(values) and all(map(is_shown_by, values, fields)), place


def bytes_of(element):
    start = int(element.get("pos", 0))
    return set(range(start, start + int(element.get("size", 0))))


def words_of(element):
    return element.get("showname") or element.get("show") or ""


def assert_all_is_decoded(packet, frame):
    """Each byte of what tshark calls unknown, and of our own protocols, lies in a known field."""
    protos = [proto for proto in packet if proto.get("name") in CONTROL]
    elements = [element for proto in protos for element in proto.iter()]
    doubtful = [
        element
        for element in elements
        if UNDECODED.search(words_of(element)) or element.get("name") == "ponni"
        # Under an RSVP title of an unknown type, tshark decodes the objects all the same.
        if element.get("name") != "rsvp" and not words_of(element).startswith("RSVP Header")
    ]
    known = set()
    for element in elements:
        is_ours = element.get("name").split(".")[0] in OURS
        if element.tag == "field" and not len(element) and (is_ours or element not in doubtful):
            known |= bytes_of(element)
    for element in doubtful:
        assert bytes_of(element) <= known, f"frame {frame}: {words_of(element)}"
    for element in elements:
        if element.get("name").split(".")[0] in OURS:
            assert "Unknown" not in words_of(element), f"frame {frame}"


def sample(messages):
    """The frames of the first, the middle and the last message of each shape."""
    shapes = collections.defaultdict(list)
    for message in messages:
        paths = frozenset(
            (path, value if isinstance(value, bool) or path.endswith(KINDS) else None)
            for path, value in leaves(message["fields"])
        )
        shapes[message["protocol"], message["type"], message["message"], paths].append(
            message["frame"]
        )
    return {frames[i] for frames in shapes.values() for i in (0, len(frames) // 2, -1)}


def assert_plugin_decodes(cli, capture):
    """Every frame is checked for trouble, and a sample field by field. Gives the fields seen."""
    nodes = json.loads(capture.with_name("lab.json").read_text())["nodes"]
    stock_routers = {name for name, node in nodes.items() if node["role"] == "external"}
    messages = [line for line in trace(cli, capture) if line["source"] not in stock_routers]
    frames = sample(messages)
    wanted = f"frame.number in {{{','.join(map(str, frames))}}} || {TROUBLE}"
    packets = ElementTree.fromstring(run_tshark(capture, *LOAD, "-Y", wanted, "-T", "pdml"))
    seen = set()
    for packet in packets:
        frame = int(packet.find(".//field[@name='frame.number']").get("show"))
        names = {element.get("name") for element in packet.iter()}
        assert frame in frames, f"frame {frame} has {names}"
        assert not {"_ws.lua.error", *(f"{name}.malformed" for name in OURS)} & names, frame
        assert_fields_agree(packet, [message for message in messages if message["frame"] == frame])
        assert_all_is_decoded(packet, frame)
        seen |= names
    assert len(packets) == len(frames) > 0
    return seen
