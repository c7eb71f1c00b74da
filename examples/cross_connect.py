#!/usr/bin/env python3
"""
The least that a cross-connect does, to run as the command of a T node with two fibres that have
"lmp": false, between two clients of a gmpls-overlay domain.

It passes each RSVP message on to the other fibre, on the same channel, and programs its own bridge
over OpenFlow 1.3. It has no routing, no timers and no wavelength conversion.
"""

import json
import os
import socket
import struct

import uni_client as rsvp

FLOW_MOD, BARRIER_REQUEST, BARRIER_REPLY, ERROR = 14, 20, 21, 1
ADD, DELETE_STRICT = 0, 4
ANY = 0xFFFFFFFF

# Classes that mean something only between two neighbours.
MESSAGE_ID_ACK, RECORD_ROUTE, NOTIFY_REQUEST = 24, 21, 195
NOT_PASSED_ON = rsvp.MESSAGE_ID, MESSAGE_ID_ACK, RECORD_ROUTE, NOTIFY_REQUEST


def openflow(kind: int, body: bytes = b"") -> bytes:
    return struct.pack("!BBHI", 4, kind, 8 + len(body), 0) + body


def flow_mod(command: int, fibre_in: int, fibre_out: int, channel: int) -> bytes:
    """A fibre's id is its port, and a channel is a VLAN tag. A call's flows have a cookie."""
    head = struct.pack("!QQBBHHHIIIH2x", channel, 0, 0, command, 0, 0, 100, ANY, ANY, ANY, 0)
    match = struct.pack("!HHIIIH6x", 1, 18, 0x80000004, fibre_in, 0x80000C02, 0x1000 | channel)
    output = struct.pack("!HH4xHHIH6x", 4, 24, 0, 16, fibre_out, 0)
    return openflow(FLOW_MOD, head + match + (output if command == ADD else b""))


def connect(path: str) -> socket.socket:
    connection = socket.socket(socket.AF_UNIX)
    connection.connect(path)
    return connection


def commit(switch: dict[str, str], changes: bytes) -> None:
    """Returns when the very next frame obeys the changes."""
    with connect(switch["openflow"]) as bridge:
        bridge.sendall(openflow(0) + changes + openflow(BARRIER_REQUEST))
        kind = 0
        while kind != BARRIER_REPLY:
            kind, length = struct.unpack("!xBH4x", bridge.recv(8, socket.MSG_WAITALL))
            body = bridge.recv(length - 8, socket.MSG_WAITALL) if length > 8 else b""
            if kind == ERROR:
                raise SystemExit(f"the switch has refused a flow: {body.hex()}")
    with connect(switch["unixctl"]) as control:
        control.sendall(b'{"id": 1, "method": "upcall/enable-megaflows", "params": []}')
        control.recv(4096)


def main() -> None:
    with open(os.environ["ASONLAB_EQUIPMENT"]) as file:
        switch = json.load(file)["switch"]
    address = socket.inet_aton(os.environ["ASONLAB_ADDRESS"])
    lines = [line.split() for line in os.environ["ASONLAB_FIBRES"].splitlines()]
    fibres = {fields[4]: int(fields[0]) for fields in lines}  # by the far IPCC address
    upstream: dict[bytes, tuple[bytes, int]] = {}  # by SESSION: the previous hop, and the channel
    link = socket.socket(socket.AF_INET, socket.SOCK_RAW, 46)
    link.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 1)

    def join(command: int, channel: int) -> None:
        a, b = fibres.values()
        commit(switch, flow_mod(command, a, b, channel) + flow_mod(command, b, a, channel))

    while True:
        packet, (sender, _) = link.recvfrom(65535)
        message = packet[4 * (packet[0] & 0x0F) :]
        kind = message[1]
        objects = {n: o for n, o in rsvp.decode(message).items() if n not in NOT_PASSED_ON}
        session = objects.get(rsvp.SESSION, (0, b""))[1]
        if kind == rsvp.PATH and session not in upstream:
            channel = int.from_bytes(objects[rsvp.UPSTREAM_LABEL][1][2:4], "big")
            upstream[session] = objects[rsvp.HOP][1], channel
            join(ADD, channel)
        if session not in upstream:
            continue
        (onward,) = fibres.keys() - {sender}
        previous_hop, channel = upstream[session]
        if kind in (rsvp.PATH, rsvp.PATH_TEAR):
            own_link = struct.pack("!HH4sI", 3, 12, address, fibres[onward])
            objects[rsvp.HOP] = 3, address + rsvp.word(0) + own_link
        elif rsvp.HOP in objects:
            objects[rsvp.HOP] = 3, address + previous_hop[4:]
        if kind == rsvp.PATH_TEAR or (kind == rsvp.PATH_ERR and objects[rsvp.ERROR_SPEC][1][4] & 4):
            del upstream[session]
            join(DELETE_STRICT, channel)
        link.sendto(rsvp.encode(kind, objects), (onward, 0))


if __name__ == "__main__":
    main()
