"""Builds small captures, byte by byte, in the forms that other people's come in.

Run with a folder's name, it writes there a seed for the fuzzer with each wrapper.
"""

import socket
import struct
import sys
from pathlib import Path

CASES = Path(__file__).parent.parent / "fuzz" / "captures"
KEEPALIVE = b"\xff" * 16 + struct.pack("!HB", 19, 4)
NOTIFICATION = b"\xff" * 16 + struct.pack("!HBBB", 21, 3, 6, 2)
LMP_HELLO = bytes.fromhex("10000004001c0000" "0101000800000001" "0107000c0000000100000000")


def checksum(data):
    data += b"\0" * (len(data) % 2)
    total = sum(struct.unpack(f"!{len(data) // 2}H", data))
    while total >> 16:
        total = (total & 0xFFFF) + (total >> 16)
    return ~total & 0xFFFF


def with_checksum(data, offset, pseudo_header=b""):
    return data[:offset] + struct.pack("!H", checksum(pseudo_header + data)) + data[offset + 2 :]


def addresses(version):
    if version == 4:
        return socket.inet_aton("192.0.2.1") + socket.inet_aton("192.0.2.2")
    return b"".join(socket.inet_pton(socket.AF_INET6, f"2001:db8::{n}") for n in (1, 2))


def ipv4(protocol, payload, offset=0, more=False, identification=7):
    fragment = offset // 8 | more << 13
    header = struct.pack("!BBHH", 0x45, 0, 20 + len(payload), identification)
    header += struct.pack("!HBBH", fragment, 64, protocol, 0)
    return with_checksum(header + addresses(4), 10) + payload


def ipv6(protocol, payload):
    return struct.pack("!IHBB", 6 << 28, len(payload), protocol, 64) + addresses(6) + payload


def pieces(payload, size):
    return [
        (at, payload[at : at + size], at + size < len(payload))
        for at in range(0, len(payload), size)
    ]


def ipv4_fragments(protocol, payload, size, identification=7):
    return [
        ipv4(protocol, part, at, more, identification) for at, part, more in pieces(payload, size)
    ]


def ipv6_fragments(protocol, payload, size):
    return [
        ipv6(44, struct.pack("!BxHI", protocol, at | more, 70000) + part)
        for at, part, more in pieces(payload, size)
    ]


def transport(protocol, segment, offset, version):
    pseudo_header = addresses(version) + struct.pack("!HH", protocol, len(segment))
    return with_checksum(segment, offset, pseudo_header)


def udp(port, payload):
    return transport(17, struct.pack("!4H", port, port, 8 + len(payload), 0) + payload, 6, 4)


def tcp(sequence, payload, version=4, flags=0x18):
    header = struct.pack("!HHIIBBHHH", 40000, 179, sequence % 2**32, 1, 0x50, flags, 65535, 0, 0)
    return (ipv4 if version == 4 else ipv6)(6, transport(6, header + payload, 16, version))


def ethernet(payload, headers=None, first=2):
    """`headers` are in hexadecimal, from the EtherType on. `first` begins the destination."""
    headers = headers or ("86dd" if payload[0] >> 4 == 6 else "0800")
    return bytes([first]) + bytes.fromhex("005e005301 02005e005302" + headers) + payload


def gre(headers, payload, ip=ipv4):
    return ip(47, bytes.fromhex(headers) + payload)


def in_udp(port, headers, payload, version=4):
    data = bytes.fromhex(headers) + payload
    segment = transport(17, struct.pack("!4H", 50000, port, 8 + len(data), 0) + data, 6, version)
    return (ipv4 if version == 4 else ipv6)(17, segment)


def wrapped(packet):
    """Ethernet frames with an IPv4 packet in each wrapper. A * marks what tshark cannot judge."""
    frame, label, vxlan = ethernet(packet), "00011140", "08000000 00000100"
    size = len(packet)
    tunnels = {
        "IP in IP": ipv4(4, packet),
        "IP in IPv6, after options": ipv6(60, bytes.fromhex("0400 0104 00000000") + packet),
        "IPv6 in IP": ipv4(41, ipv6(4, packet)),
        "IPsec's AH": ipv4(51, bytes.fromhex("0404 0000") + bytes(20) + packet),
        "GRE with every option": gre("b000 0800" + "00" * 12, packet),
        "GRE in IPv6": gre("0000 0800", packet, ipv6),
        "GRE with Ethernet": gre("0000 6558", frame),
        "GRE with MPLS": gre("0000 8847" + label, packet),
        "GRE in UDP": in_udp(4754, "0000 0800", packet),
        "PPTP": gre(f"3081 880b {size + 1:04x} 0001 00000001 00000001 21", packet),
        "ERSPAN I": gre("0000 88be", frame),
        "ERSPAN II": gre("1000 88be 00000001 10010001 00000000", frame),
        "ERSPAN III": gre("1000 22eb 00000001 20010001 00000000 00000000", frame),
        "ERSPAN III, longer": gre("0000 22eb 20010001 00000000 00000001 0c000000 00000000", frame),
        "ERSPAN III with IP *": gre("0000 22eb 20010001 00000000 00000800", packet),
        "VXLAN": in_udp(4789, vxlan, frame),
        "VXLAN in IPv6": in_udp(4789, vxlan, frame, version=6),
        "VXLAN on Linux's port *": in_udp(8472, vxlan, frame),
        "VXLAN-GPE": in_udp(4790, "0c000001 00000100", packet),
        "Geneve with an option": in_udp(6081, "0200 6558 00000100 ffff0101 00000000", frame),
        "Geneve with IP": in_udp(6081, "0000 0800 00000100", packet),
        "MPLS in UDP": in_udp(6635, label, packet),
        "MPLS in IP": ipv4(137, bytes.fromhex(label) + packet),
        "EtherIP": ipv4(97, b"\x30\0" + frame),
        "Ethernet in IPv6": ipv6(143, frame),
        "L2TP": in_udp(1701, "0002 0001 0001 ff03 0021", packet),
        "L2TPv3 with a cookie *": ipv4(115, bytes.fromhex("00000001 12345678") + frame),
        "GTP-U": in_udp(2152, f"34ff {size + 8:04x} 00000001 00000085 01100100", packet),
        "TZSP": in_udp(37008, "0100 0001 00 0a0140 01", frame),
        "VXLAN in ERSPAN": gre("0000 88be", ethernet(in_udp(4789, vxlan, frame), "8100 0005 0800")),
    }
    return {name: ethernet(tunnel) for name, tunnel in tunnels.items()} | {
        "PPPoE": ethernet(packet, f"8864 1100 0001 {size + 2:04x} 0021"),
        "PPPoE in a VLAN": ethernet(packet, f"8100 0005 8864 1100 0001 {size + 1:04x} 21"),
        "SNAP": ethernet(packet, f"{size + 8:04x} aaaa03 000000 0800"),
        "SNAP, bridged": ethernet(frame, f"{size + 24:04x} aaaa03 0080c2 0007 0000"),
        "provider backbone": ethernet(frame, "88a8 0005 88e7 00000001"),
        "multicast MPLS": ethernet(packet, "8848" + label),
        "pseudowire": ethernet(frame, "8847 00010040" + label + "00000000"),
        "pseudowire without a control word *": ethernet(frame, "8847" + label),
        "pseudowire that looks like IPv4 *": ethernet(ethernet(packet, first=0x44), "8847" + label),
        "pseudowire that looks like IPv6 *": ethernet(ethernet(packet, first=0x60), "8847" + label),
        "an LSP's associated channel": ethernet(packet, "8847 0000d140 10000021"),
    }


def rsvp(message_type, *parts):
    """`parts` are bytes, or objects as (class, C-Type, body in hexadecimal)."""
    body = b""
    for part in parts:
        if not isinstance(part, bytes):
            data = bytes.fromhex(part[2])
            part = struct.pack("!HBB", 4 + len(data), *part[:2]) + data
        body += part
    return with_checksum(
        struct.pack("!BBHBBH", 0x10, message_type, 0, 1, 0, 8 + len(body)) + body, 2
    )


def bgp(message_type, body):
    body = bytes.fromhex(body)
    return b"\xff" * 16 + struct.pack("!HB", 19 + len(body), message_type) + body


def lmp(message_type, *objects):
    """`objects` are (class, C-Type, body in hexadecimal)."""
    body = b""
    for number, c_type, text in objects:
        data = bytes.fromhex(text)
        body += struct.pack("!BBH", c_type, number, 4 + len(data)) + data
    return struct.pack("!HBBHH", 0x1000, 0, message_type, 8 + len(body), 0) + body


def rsvp_ack(ids):
    return rsvp(13, *((24, 1, f"00000001 {each:08x}") for each in ids))


def ospf_hello(extra_neighbors=0):
    body = struct.pack("!IHBBIII", 0, 10, 2, 1, 40, 0, 0)
    body += b"".join(struct.pack("!I", 0x0A000001 + n) for n in range(extra_neighbors))
    return with_checksum(struct.pack("!BBHIIHHQ", 2, 1, 24 + len(body), 1, 0, 0, 0, 0) + body, 12)


def pcap(link_type, frames, order="<"):
    data = struct.pack(order + "IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, link_type)
    for second, frame in enumerate(frames):
        data += struct.pack(order + "4I", second, 0, len(frame), len(frame)) + frame
    return data


def padded(data):
    return data + b"\0" * (-len(data) % 4)


def block(kind, body):
    size = struct.pack("<I", 12 + len(padded(body)))
    return struct.pack("<I", kind) + size + padded(body) + size


def pcapng(interfaces, frames, names=()):
    """`interfaces` are (link type, name), `frames` (interface, bytes), `names` (address, name)."""
    data = block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
    for number, (link_type, name) in enumerate(interfaces):
        option = struct.pack("<HH", 2, len(name)) + padded(name.encode())
        data += block(1, struct.pack("<HHI", link_type, 0, 2000 + number) + option + bytes(4))
    for address, name in names:
        record = socket.inet_aton(address) + name.encode() + b"\0"
        data += block(4, struct.pack("<HH", 1, len(record)) + padded(record) + bytes(4))
    for interface, frame in frames:
        data += block(6, struct.pack("<5I", interface, 0, 0, len(frame), len(frame)) + frame)
    return data


if __name__ == "__main__":
    bundle = rsvp(12, rsvp_ack([1]), rsvp_ack([2]))
    seeds = [[frame] for frame in wrapped(ipv4(46, bundle)).values()]
    for split in (ipv4_fragments, ipv6_fragments):
        seeds.append([ethernet(part) for part in split(4, ipv4(46, bundle), 32)])
    for number, frames in enumerate(seeds):
        Path(sys.argv[1], f"wrapper-{number}").write_bytes(pcap(1, frames))
