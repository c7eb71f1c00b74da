"""How fast calls are set up: one against the floor, and many at once against one by one."""

import contextlib
import json
import os
import re
import socket
import statistics
import struct
import time

import labs
from figures import show

SAMPLES = 40
BURST = 200
BURST_CLIENTS = 20
SATURATED_PERCENT = 90

OPENFLOW_HELLO, OPENFLOW_ERROR, OPENFLOW_FLOW_MOD, OPENFLOW_BARRIER = 0, 1, 14, 20
FLOW_ADD, FLOW_DELETE_STRICT = 0, 4
UNUSED_TABLE = 9


def openflow(kind, body=b""):
    return struct.pack("!BBHI", 4, kind, 8 + len(body), 0) + body


def flow_mod(command):
    """Of a flow that matches everything, in a table that no frame reaches."""
    fixed = struct.pack("!16xBB4xH3i4x", UNUSED_TABLE, command, 1, -1, -1, -1)
    return openflow(OPENFLOW_FLOW_MOD, fixed + struct.pack("!HH4x", 1, 4))


def connect(path):
    connection = socket.socket(socket.AF_UNIX)
    connection.connect(path)
    return connection


def await_barrier(bridge):
    kind = None
    while kind != OPENFLOW_BARRIER + 1:
        _, kind, size, _ = struct.unpack("!BBHI", bridge.recv(8, socket.MSG_WAITALL))
        if size > 8:
            bridge.recv(size - 8, socket.MSG_WAITALL)
        if kind == OPENFLOW_ERROR:
            raise labs.Failure("Open vSwitch refused a flow")


def commit_times_ms(lab):
    """What a node does to commit: a flow change, a barrier, and a flush of the datapath's cache."""
    folder = f"/proc/{lab.pid}/cwd/optical1"
    flush = json.dumps({"id": 0, "method": "upcall/enable-megaflows", "params": []}).encode()
    times = []
    with connect(f"{folder}/node0.mgmt") as bridge, connect(f"{folder}/vswitchd.ctl") as control:
        bridge.sendall(openflow(OPENFLOW_HELLO))
        for command in [FLOW_ADD, FLOW_DELETE_STRICT] * (SAMPLES // 2):
            began = time.perf_counter()
            bridge.sendall(flow_mod(command) + openflow(OPENFLOW_BARRIER))
            await_barrier(bridge)
            control.sendall(flush)
            control.recv(4096)
            times.append((time.perf_counter() - began) * 1000)
    return times


def round_trips_ms(lab):
    link = json.loads((lab.out / "lab.json").read_text())["links"][0]
    ping = ["ping", "-n", "-c", SAMPLES, "-i", "0.005", link["addresses"][1]]
    replies = labs.run(*lab.inside(link["ends"][0]), *ping)
    return [float(taken) for taken in re.findall(r"time=([\d.]+)", replies)]


def add_request(name, source, destination):
    return {"command": "call.add", "name": name, "source": source, "destination": destination}


def setup(runs):
    setups, trips, commits = [], [], []
    with labs.Lab("line:8,clients=2") as lab:
        for _ in range(runs):
            for _ in range(SAMPLES):
                call = lab("call add c1 p1 p2")
                setups.append(call["setup_ms"])
                lab("call del c1")
                lab("wait")
            trips += round_trips_ms(lab)
            commits += commit_times_ms(lab)
    taken = show("set-up over 8 cross-connects", setups, "ms")
    hop = show("an IPCC's round trip", trips, "ms") + show("a commit", commits, "ms")
    floor = show(f"the floor, for {len(call['hops'])} hops", hop * len(call["hops"]), "ms")
    show("set-up against the floor", taken / floor, "times", at_most=3)


def processor_ticks():
    """How long the processors that we may use have been busy, and how long they have been up."""
    ours = {f"cpu{number}" for number in os.sched_getaffinity(0)}
    with open("/proc/stat") as lines:
        rows = [list(map(int, line.split()[1:9])) for line in lines if line.split()[0] in ours]
    total, idle = sum(map(sum, rows)), sum(row[3] + row[4] for row in rows)
    return total - idle, total


@contextlib.contextmanager
def rate_of_burst(lab, rates, loads):
    lab("wait")
    began, (busy, total) = time.perf_counter(), processor_ticks()
    yield
    rates.append(BURST / (time.perf_counter() - began))
    busy_after, total_after = processor_ticks()
    loads.append(100 * (busy_after - busy) / (total_after - total))
    lab.ask_at_once([{"command": "call.del", "name": f"c{i}"} for i in range(BURST)])
    lab("expect clean")


def burst(runs):
    document = labs.generate(f"random:28,degree=3,clients={BURST_CLIENTS},channels=80")
    for link in document["links"]:
        if any(document["nodes"][end]["role"] == "p" for end in link["ends"]):
            link["channels"] = 3 * BURST // BURST_CLIENTS  # half as many again as it needs
    requests = []
    for i in range(BURST):
        source, distance = i % BURST_CLIENTS, 1 + i // BURST_CLIENTS
        destination = (source + distance) % BURST_CLIENTS
        requests.append(add_request(f"c{i}", f"p{source + 1}", f"p{destination + 1}"))

    singly, together, loads = [], [], []
    with labs.Lab(document) as lab:
        for _ in range(runs):
            with rate_of_burst(lab, singly, []):
                for request in requests:
                    lab.ask_at_once([request])
            with rate_of_burst(lab, together, loads):
                lab.ask_at_once(requests)
    slow = show(f"{BURST} calls, one by one", singly, "calls/s")
    fast = show(f"{BURST} calls at once", together, "calls/s")
    saturated = statistics.median(loads) >= SATURATED_PERCENT
    show("at once, faster by", fast / slow, "times", at_least=None if saturated else 5)
    show("or all cores busy", loads, "%", at_least=SATURATED_PERCENT if saturated else None)
