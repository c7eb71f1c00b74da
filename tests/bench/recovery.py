"""The gap in a 1 kHz stream when a call's fibre is cut."""

import contextlib
import itertools
import select
import subprocess
import sys

import labs
from figures import show

CUTS_PER_RUN = 3
CARRIER_MS = 50
PATIENCE = 60
# Each with the gap that is allowed, in set-up times.
RECOVERIES = ("1+1", "--protect", 1), ("restoration", "--restore", 3)
CUTS = ("fibre", "--plane data"), ("fibre and IPCC", "")


@contextlib.contextmanager
def stream(lab, node, own, far):
    command = [*lab.inside(node), sys.executable, "-B", labs.HERE / "stream.py", own, far]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        yield process


def longest_silence_ms(streams):
    """In either direction, since the last asking."""
    for process in streams:
        process.stdin.write(b"\n")
        process.stdin.flush()
    answers = [
        select.select([process.stdout], [], [], PATIENCE)[0] and process.stdout.readline()
        for process in streams
    ]
    if not all(answers):
        raise labs.Failure("the call carries no traffic")
    return max(map(float, answers))


def cut_once(lab, option, plane):
    """Gives the call's set-up time and the gap."""
    call = lab(f"call add c1 p1 p2 {option}")
    addresses = call["source_address"], call["destination_address"]
    middle = call["hops"][len(call["hops"]) // 2]
    with stream(lab, "p1", *addresses) as first, stream(lab, "p2", *addresses[::-1]) as second:
        longest_silence_ms([first, second])
        lab(f"link cut {middle['from']} {middle['to']} {plane}")
        gap = longest_silence_ms([first, second])
    for line in (f"link mend {middle['from']} {middle['to']}", "call del c1", "wait"):
        lab(line)
    return call["setup_ms"], gap


def measure(runs):
    """On a ring of 14, so that each of the two routes has 8 cross-connects."""
    with labs.Lab("ring:14,clients=2") as lab:
        for (recovery, option, allowed), (cut, plane) in itertools.product(RECOVERIES, CUTS):
            name = f"{recovery}, {cut} cut"
            setups, gaps = zip(*(cut_once(lab, option, plane) for _ in range(runs * CUTS_PER_RUN)))
            setup = show(f"{name}: the call's set-up", list(setups), "ms")
            gap = show(f"{name}: the gap (carriers allow {CARRIER_MS} ms)", list(gaps), "ms")
            show(f"{name}: the gap against the set-up", gap / setup, "times", at_most=allowed)
