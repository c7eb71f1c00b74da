"""A virtual lab beside the real one, and what its clock costs."""

import labs
from figures import show


def start(document, virtual):
    """Gives the seconds to convergence, and the memory then. The lab must carry a call."""
    with labs.Lab(document, virtual) as lab:
        memory = labs.pss_mib(lab.processes())
        lab("call add c1 p1 p2")
        lab("expect traffic c1")
        return lab.start_s, memory


def scale(runs):
    document = labs.generate("random:1000,domains=20,degree=3,clients=2")
    results = [(*start(document, False), *start(document, True)) for _ in range(runs)]
    real_s, real_mib, virtual_s, virtual_mib = map(list, zip(*results))
    real = show("1,000 nodes, real: start to converged", real_s, "s")
    virtual = show("1,000 nodes, virtual: start to converged", virtual_s, "s")
    show("sooner by", real / virtual, "times", at_least=10)
    real = show("1,000 nodes, real: PSS of all processes", real_mib, "MiB")
    virtual = show("1,000 nodes, virtual: PSS", virtual_mib, "MiB")
    show("smaller by", real / virtual, "times", at_least=5)


def whole_run(*options):
    with labs.scratch() as folder:
        labs.settle()
        return labs.timed(labs.ASONLAB, "run", "keihanna", "--out", f"{folder}/out", *options)[0]


def an_hour():
    with labs.Lab("keihanna", virtual=True) as lab:
        return lab.timed("sleep", 3600)[0]


def trial(runs):
    real = show("keihanna, real: the whole run", [whole_run() for _ in range(runs)], "s")
    times = [whole_run("--virtual") for _ in range(runs)]
    show("faster by", real / show("keihanna, virtual: the whole run", times, "s"), "times")
    show("keihanna, virtual: sleep 3600", [an_hour() for _ in range(runs)], "s")
