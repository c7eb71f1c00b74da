"""A request through the Python package, beside starting `asonlab` for it."""

import statistics
import time

import asonlab
import labs
from figures import show

ROUNDS = 200
TARGET = 5
REQUESTS = [
    ("call show", ["call show c1"], TARGET),
    ("show wg sessions", ["show wg sessions"], TARGET),
    ("call add and call del", ["call add c2 alice bob", "call del c2"], None),
]


def milliseconds(run, lines):
    """The median of many rounds."""
    times = []
    for _ in range(ROUNDS):
        began = time.perf_counter()
        for line in lines:
            run(line)
        times.append(time.perf_counter() - began)
    return statistics.median(times) * 1000


def compare(runs, kind):
    with labs.Lab("two-domains", virtual=kind == "virtual") as lab, asonlab.Lab.attach(
        program=labs.ASONLAB, env=lab.environment
    ) as scripted:
        scripted.add_call("c1", "alice", "bob")
        for name, lines, target in REQUESTS:
            ways = scripted.command, lab
            times = [[milliseconds(way, lines) for way in ways] for _ in range(runs)]
            package, process = map(list, zip(*times))
            package = show(f"{name}, {kind}: the package", package, "ms")
            process = show(f"{name}, {kind}: a process", process, "ms")
            show("faster by", process / package, "times", at_least=target)


def measure(runs):
    try:
        for kind in "real", "virtual":
            compare(runs, kind)
    except asonlab.Error as error:
        raise labs.Failure(str(error)) from error
