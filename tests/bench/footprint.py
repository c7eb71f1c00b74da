"""What a lab takes of the machine, and how that grows with its size."""

import json
import os
import pathlib
import time

import labs
from figures import show

IDLE_SECONDS = 20
LIMIT_MIB = 4096


def memory(runs):
    document = labs.generate("random:100,degree=3,clients=2")
    size, links = labs.graph_of(document)
    task = {"job": "memory", "size": size, "links": links}
    ours, whole, theirs = [], [], []
    for _ in range(runs):
        with labs.Lab(document) as lab:
            nodes = lab.processes("asonlab-node")
            ours.append(labs.pss_mib(nodes) / len(nodes))
            whole.append(labs.pss_mib(lab.processes()) / len(nodes))
        theirs.append(labs.in_throw_away_namespaces("frr_side.py", task))
    our_size = show("a node's PSS, at 100 nodes", ours, "MiB")
    show("with its share of switches and supervisor", whole, "MiB")
    their_size = show("FRR's zebra and ospfd, on the same graph", theirs, "MiB")
    show("smaller by", their_size / our_size, "times", at_least=5)


def idle(runs):
    loads = []
    with labs.Lab("random:250,degree=3,clients=2") as lab:
        processes = lab.processes()
        for _ in range(runs):
            began, used = time.perf_counter(), labs.cpu_seconds(processes)
            time.sleep(IDLE_SECONDS)
            loads.append(100 * (labs.cpu_seconds(processes) - used) / (time.perf_counter() - began))
    show("250 idle nodes, with switches and taps, of one core", loads, "%", at_most=10)


def available_mib():
    return labs.mebibytes("/proc/meminfo", "MemAvailable")


def carry_a_call(document):
    labs.settle()
    before = available_mib()
    with labs.Lab(document) as lab:
        call = lab("call add c1 p1 p2")
        lab("expect traffic c1")
        return {
            "start": lab.start_s,
            "pss": labs.pss_mib(lab.processes()),
            "machine": before - available_mib(),
            "hops": len(call["hops"]),
            "setup": call["setup_ms"],
            **dict(zip(("stop", "capture"), lab.down())),
        }


def show_large_lab(name, document, runs):
    """Gives its start-up time and its memory."""
    results = [carry_a_call(document) for _ in range(runs)]

    def column(key):
        return [result[key] for result in results]

    start = show(f"{name}: start to converged", column("start"), "s")
    show(f"{name}: stop", column("stop"), "s")
    pss = show(f"{name}: PSS of all processes", column("pss"), "MiB", at_most=LIMIT_MIB)
    show(f"{name}: fall in available memory", column("machine"), "MiB")
    show(f"{name}: a call of {results[0]['hops']} hops", column("setup"), "ms")
    show(f"{name}: packets captured", [total["packets"] for total in column("capture")], "")
    show(f"{name}: dropped", sum(total["dropped"] for total in column("capture")), "", at_most=0)
    return start, pss


def scale(runs):
    small, large = [
        show_large_lab(
            f"{nodes:,} nodes, {domains} domains",
            labs.generate(f"random:{nodes},domains={domains},degree=3,clients=2"),
            runs,
        )
        for nodes, domains in ((100, 2), (1000, 20))
    ]
    show("ten times the lab: start-up", large[0] / small[0], "times", at_most=15)
    show("ten times the lab: memory", large[1] / small[1], "times", at_most=12)


def kdl(runs):
    folder = os.environ.get("ASONLAB_TEST_DATA")
    if not folder:
        print("  skipped: ASONLAB_TEST_DATA must name a folder that has networks/Kdl.graphml")
        return
    graph = pathlib.Path(folder, "networks", "Kdl.graphml")
    show_large_lab("Kdl", json.loads(labs.run(labs.ASONLAB, "import", graph, "--clients=2")), runs)
