#!/usr/bin/env python3
"""
A UNI client (RFC 3474 and 3476), to run as the command of a P node whose fibre has "lmp": false.

    uni_client.py [--refresh-ms MS] [NAME=TNA]...

It places the calls named, answers any that come, and obeys `call add` and `call del`. It has no
Hello, no MESSAGE_ID and no LMP, so its calls live by refreshes alone. It only signals: the node's
terminals are already wired to their channels.
"""

import argparse
import dataclasses
import json
import os
import random
import select
import socket
import struct
import time
import zlib

PATH, RESV, PATH_ERR, RESV_ERR, PATH_TEAR, RESV_TEAR = range(1, 7)
SESSION, HOP, TIME_VALUES, ERROR_SPEC, STYLE, FLOWSPEC, FILTER_SPEC = 1, 3, 5, 6, 8, 9, 10
SENDER_TEMPLATE, SENDER_TSPEC, LABEL, LABEL_REQUEST, UPSTREAM_LABEL = 11, 12, 16, 19, 35
MESSAGE_ID, ADMIN_STATUS, SESSION_ATTRIBUTE, GENERALIZED_UNI, CALL_ID = 23, 196, 207, 229, 230
REFLECT, DELETE = 1 << 31, 1
GIGABIT = 125e6  # in bytes a second

Objects = dict[int, tuple[int, bytes]]  # by class: the C-Type and the body


def encode(kind: int, objects: Objects) -> bytes:
    """RFC 2205, section 3.1.1."""
    body = b"".join(struct.pack("!HBB", 4 + len(b), n, c) + b for n, (c, b) in objects.items())
    rest = struct.pack("!BxH", 1, 8 + len(body)) + body
    total = (0x1000 | kind) + sum(struct.unpack(f"!{len(rest) // 2}H", rest))
    return struct.pack("!BBH", 0x10, kind, 0xFFFF - total % 0xFFFF) + rest


def decode(message: bytes) -> Objects:
    objects: Objects = {}
    at = 8
    while at + 4 <= len(message):
        length, number, c_type = struct.unpack_from("!HBB", message, at)
        objects.setdefault(number, (c_type, message[at + 4 : at + length]))
        at += max(length, 4)
    return objects


def pick(objects: Objects, *numbers: int) -> Objects:
    return {number: objects[number] for number in numbers if number in objects}


def word(value: int) -> bytes:
    return struct.pack("!I", value)


def lsp_of(objects: Objects) -> bytes:
    """An LSP is known by its session and its sender."""
    return b"".join(b for _, b in pick(objects, SESSION, SENDER_TEMPLATE, FILTER_SPEC).values())


def admin_bits(objects: Objects) -> int:
    return int.from_bytes(objects.get(ADMIN_STATUS, (1, b""))[1], "big")


def label_of(channel: int) -> tuple[int, bytes]:
    """RFC 6205, section 3.2: the DWDM grid, at 50 GHz."""
    return 2, word(1 << 29 | 2 << 25 | channel)


def token_bucket(service: int) -> tuple[int, bytes]:
    """RFC 2210, sections 3.1 and 3.2: a whole channel."""
    head = struct.pack("!IBxHBxH", 7, service, 6, 127, 5)
    return 2, head + struct.pack("!fffII", GIGABIT, 1500, GIGABIT, 0, 1500)


@dataclasses.dataclass
class Call:
    name: str  # empty for one that this client has answered
    kind: int  # of the message that keeps it alive: PATH or RESV
    objects: Objects
    refresh_at: float = 0
    expires_at: float = float("inf")


class Client:
    def __init__(self, refresh_ms: int) -> None:
        fibre = os.environ["ASONLAB_FIBRES"].split("\n")[0].split()
        if len(fibre) < 7:
            raise SystemExit('this client speaks no LMP, so its link needs "lmp": false')
        self.address = socket.inet_aton(os.environ["ASONLAB_ADDRESS"])
        self.te_link, self.channels = int(fibre[0]), [int(n) for n in fibre[1].split(",")]
        self.neighbor_ipcc, self.neighbor = fibre[4], socket.inet_aton(fibre[5])
        self.refresh_ms = refresh_ms
        self.calls: dict[bytes, Call] = {}  # by LSP
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_RAW, 46)
        self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 1)

    def send(self, kind: int, objects: Objects) -> None:
        self.socket.sendto(encode(kind, objects), (self.neighbor_ipcc, 0))

    def refresh(self, call: Call) -> None:
        """RFC 2205, section 3.7. A Path that has no answer yet is repeated sooner."""
        self.send(call.kind, call.objects)
        period = self.refresh_ms / 1000
        if call.expires_at == float("inf") or admin_bits(call.objects):
            period = min(period, 1)
        call.refresh_at = time.monotonic() + period * random.uniform(0.5, 1.5)

    def place(self, name: str, tna: str) -> None:
        """RFC 3474, section 4.3.2."""
        taken = [c.objects.get(LABEL) or c.objects[UPSTREAM_LABEL] for c in self.calls.values()]
        free = [label for label in map(label_of, self.channels) if label not in taken]
        if not free:
            print(f"{name}: no channel is free", flush=True)
            return
        text = name.encode()
        # A client that has restarted then refreshes the LSP that it had.
        tunnel_id = zlib.crc32(text) % 0xFFFF + 1
        while any(lsp[4:8] == word(tunnel_id) for lsp in self.calls):
            tunnel_id = tunnel_id % 0xFFFF + 1
        ends = struct.pack("!HBB4sHBB4s", 8, 2, 1, socket.inet_aton(tna), 8, 1, 1, self.address)
        link = struct.pack("!HH4sI", 3, 12, self.address, self.te_link)
        path = {
            SESSION: (11, self.neighbor + word(tunnel_id) + self.address),
            HOP: (3, self.address + word(0) + link),
            TIME_VALUES: (1, word(self.refresh_ms)),
            LABEL_REQUEST: (4, struct.pack("!BBH", 8, 150, 33)),  # lambda, LSC, Ethernet
            CALL_ID: (0, bytes(16)),  # the network assigns it
            SESSION_ATTRIBUTE: (7, bytes([7, 7, 0, len(text)]) + text + bytes(-len(text) % 4)),
            GENERALIZED_UNI: (1, ends),
            SENDER_TEMPLATE: (7, self.address + word(1)),
            SENDER_TSPEC: token_bucket(1),
            UPSTREAM_LABEL: free[0],
        }
        self.calls[lsp_of(path)] = Call(name, PATH, path)

    def delete(self, name: str) -> None:
        """RFC 3473, section 7.2.1: the PathTear follows when the Delete bit has come back."""
        for call in self.calls.values():
            if call.kind == PATH and call.name == name:
                last = pick(
                    call.objects, GENERALIZED_UNI, SENDER_TEMPLATE, SENDER_TSPEC, UPSTREAM_LABEL
                )
                first = {n: value for n, value in call.objects.items() if n not in last}
                call.objects = {**first, ADMIN_STATUS: (1, word(REFLECT | DELETE)), **last}
                call.refresh_at = 0

    def tear(self, call: Call) -> None:
        """RFC 3474, section 4.3.4."""
        del self.calls[lsp_of(call.objects)]
        if call.kind == PATH:
            self.send(
                PATH_TEAR, pick(call.objects, SESSION, HOP, CALL_ID, SENDER_TEMPLATE, SENDER_TSPEC)
            )

    def refuse(self, path: Objects, code: int, value: int) -> None:
        """RFC 3474, section 4.3.5."""
        error = {ERROR_SPEC: (1, self.address + struct.pack("!xBH", code, value))}
        sender = pick(path, SENDER_TEMPLATE, SENDER_TSPEC)
        self.send(PATH_ERR, {**pick(path, SESSION, CALL_ID), **error, **sender})

    def answer(self, path: Objects) -> Call:
        """RFC 3474, section 4.3.3. The hop goes back with its handle and its link."""
        resv = {
            SESSION: path[SESSION],
            HOP: (path[HOP][0], self.address + path[HOP][1][4:]),
            TIME_VALUES: (1, word(self.refresh_ms)),
            **pick(path, CALL_ID),
            **({ADMIN_STATUS: (1, word(DELETE))} if admin_bits(path) & DELETE else {}),
            STYLE: (1, word(0x0A)),  # fixed filter
            FLOWSPEC: token_bucket(5) if path[SENDER_TSPEC][0] == 2 else path[SENDER_TSPEC],
            FILTER_SPEC: path[SENDER_TEMPLATE],
            LABEL: path[UPSTREAM_LABEL],
        }
        call = self.calls.get(lsp_of(path))
        if not call or call.objects != resv:
            call = self.calls[lsp_of(path)] = Call("", RESV, resv)
        return call

    def receive(self) -> None:
        packet = self.socket.recv(65535)
        message = packet[4 * (packet[0] & 0x0F) :]
        kind, objects = message[1], decode(message)
        call = self.calls.get(lsp_of(objects))
        if kind == PATH and MESSAGE_ID in objects:
            # An unknown class (RFC 2205, section 3.10). The Path will come again without it.
            self.refuse(objects, 13, MESSAGE_ID << 8 | objects[MESSAGE_ID][0])
            return
        if kind == PATH:
            call = self.answer(objects)
        if not call:
            return
        if kind in (PATH, RESV):
            period = int.from_bytes(objects[TIME_VALUES][1], "big") / 1000
            call.expires_at = time.monotonic() + (3 + 0.5) * 1.5 * period
        if kind == RESV:
            call.objects.update(pick(objects, CALL_ID))
            if admin_bits(objects) & DELETE:
                self.tear(call)
        elif kind == PATH_ERR:
            flags, code, value = struct.unpack_from("!BBH", objects[ERROR_SPEC][1], 4)
            print(f"{call.name}: PathErr with code {code}, value {value}", flush=True)
            if flags & 0x04:  # Path_State_Removed (RFC 3473, section 4.4)
                del self.calls[lsp_of(objects)]
        elif kind in (PATH_TEAR, RESV_TEAR):
            self.tear(call)

    def run(self, requests: int) -> None:
        while True:
            for call in list(self.calls.values()):
                if call.expires_at <= time.monotonic():
                    self.tear(call)
                elif call.refresh_at <= time.monotonic():
                    self.refresh(call)
            due = [min(call.refresh_at, call.expires_at) for call in self.calls.values()]
            pause = max(min(due) - time.monotonic(), 0) if due else None
            ready = select.select([self.socket.fileno(), requests], [], [], pause)[0]
            if self.socket.fileno() in ready:
                self.receive()
            for line in os.read(requests, 65536).decode().splitlines() if requests in ready else []:
                verb, *words = line.split()
                if verb == "add":
                    self.place(*words)
                elif verb == "del":
                    self.delete(*words)


def main() -> None:
    parser = argparse.ArgumentParser(description="A UNI client for a P node of asonlab.")
    parser.add_argument("--refresh-ms", type=int, default=30000, help="its refresh period")
    parser.add_argument("calls", nargs="*", metavar="NAME=TNA", help="a call to place at once")
    options = parser.parse_args()
    client = Client(options.refresh_ms)
    for wanted in options.calls:
        client.place(*wanted.rsplit("=", 1))
    with open(os.environ["ASONLAB_EQUIPMENT"]) as file:
        client.run(os.open(json.load(file)["requests"], os.O_RDWR))


if __name__ == "__main__":
    main()
