"""How long labs take to start and to stop."""

import labs
from figures import show


def trial(runs):
    starts, memories, wholes = [], [], []
    for _ in range(runs):
        with labs.Lab("keihanna") as lab:
            nodes = lab.processes("asonlab-node")
            starts.append(lab.start_s)
            memories.append(labs.pss_mib(nodes) / len(nodes))
        with labs.scratch() as folder:
            wholes.append(labs.timed(labs.ASONLAB, "run", "keihanna", "--out", f"{folder}/out")[0])
    show("keihanna, start to converged", starts, "s", at_most=1.5)
    show("keihanna, the whole run", wholes, "s", at_most=5)
    show("a node's PSS", memories, "MiB", at_most=1.5)


def against_mininet(size):
    def measure(runs):
        document = labs.generate(f"random:{size},degree=3,clients=2")
        count, links = labs.graph_of(document)
        task = {"job": "start_and_stop", "size": count, "links": links}
        ours, theirs = [], []
        for _ in range(runs):
            with labs.Lab(document) as lab:
                ours.append({"start": lab.start_s, "stop": lab.down()[0]})
            theirs.append(labs.in_throw_away_namespaces("mininet_side.py", task))
        for step, target in (("start", 3), ("stop", 10)):
            our_time = show(f"asonlab's {step}", [run[step] for run in ours], "s")
            their_time = show(f"Mininet's {step}", [run[step] for run in theirs], "s")
            show(f"{step}, faster by", their_time / our_time, "times", at_least=target)

    return measure
