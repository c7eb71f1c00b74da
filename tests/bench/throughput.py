"""TCP through eight switches."""

import iperf
import labs
from figures import show

SWITCHES = 8


def over_lightpath(**settings):
    with labs.Lab(f"line:{SWITCHES},clients=2", **settings) as lab:
        call = lab("call add c1 p1 p2")
        return iperf.gigabits(lab.inside("p1"), lab.inside("p2"), call["destination_address"])


def over_mininet(**task):
    return labs.in_throw_away_namespaces("mininet_side.py", task)


def measure(runs):
    ways = {
        "a lightpath": over_lightpath,
        "Mininet with our options": lambda: over_mininet(job="chain", size=SWITCHES, offload=True),
        "a lightpath, data taps off": lambda: over_lightpath(tap="control"),
        "Mininet's default chain": lambda: over_mininet(job="chain", size=SWITCHES, offload=False),
        "a bare veth": lambda: over_mininet(job="veth"),
    }
    rounds = [[way() for way in ways.values()] for _ in range(runs)]
    ours, tuned, _, untuned, _ = [
        show(name, list(rates), "Gbit/s") for name, rates in zip(ways, zip(*rounds))
    ]
    show("faster than Mininet with our options by", ours / tuned, "times")
    show("faster than Mininet's default chain by", ours / untuned, "times", at_least=8)
