"""
At every instant of a run with faults, the page shows each call as `call show` gave it then.

A virtual lab repeats itself. So a schedule is played once undisturbed, for the page, and once more
with a stop at each instant at which the first had an event, to ask the lab.
"""

import json
import os
import random

import pytest
from control_socket import Connection
from firefox import firefox
from harness import wait_until

SHAPES = [
    "random:9,domains=2,clients=4,channels=3",
    "random:7,model=gmpls-peer,clients=3,channels=3",
    "random:6,model=obgp,clients=4,channels=3",
    "random:7,routing=ponni,model=ason,clients=3,channels=3",
]
SEEDS = range(1, 1 + int(os.environ.get("ASONLAB_SEEDS", 1)))

READ_PAGE = """
    const [addresses] = arguments;
    const all = (selector) => [...document.querySelectorAll(selector)];
    const places = new Map(all("#map .node").map(({dataset, transform}) =>
      [dataset.node, transform.baseVal.consolidate().matrix]));
    const nodeAt = ({x, y}) => [...places].map(([name, {e, f}]) => [Math.hypot(e - x, f - y), name])
      .sort((a, b) => a[0] - b[0])[0][1];
    const lane = (path) => ({
      call: path.dataset.call, channel: Number(path.dataset.channel), style: [...path.classList],
      link: path.dataset.on, pieces: path.getAttribute("d").split("M").length - 1,
      ends: [0, path.getTotalLength()].map((length) => nodeAt(path.getPointAtLength(length))),
    });
    return addresses.map((address) => {
      history.replaceState(null, "", address);
      window.dispatchEvent(new PopStateEvent("popstate"));
      return {
        chips: Object.fromEntries(
          all("button.call").map((e) => [e.dataset.call, e.lastChild.textContent])),
        lanes: all("#map .light:not(.spare)").map(lane),
        cut: all("#map .link.cut, #map .link.data-cut").map((e) => e.dataset.link),
        state: all("#subject .state").map((e) => e.textContent).join(),
        standing: document.getElementById("standing").textContent,
        clock: document.getElementById("clock").textContent,
        caption: document.getElementById("narration").textContent,
      };
    });"""


class Player:
    """Sends a virtual lab its requests, and knows its clock."""

    def __init__(self, control):
        self.control = control
        self.ask(command="info")

    def ask(self, **request):
        [answer] = self.control.ask(request)
        self.clock = answer["clock"]
        return answer.get("result")

    def sleep_until(self, instant):
        if instant > self.clock:
            self.ask(command="sleep", microseconds=instant - self.clock)


def choose_request(player, chance, clients, dead, count):
    """Faults fall on the calls' own routes, since others would change nothing."""
    calls = player.ask(command="call.ls")
    hops = [hop for call in calls for hop in call["hops"][1:-1] + call.get("protection_hops", [])]
    cut = [link["ends"] for link in player.ask(command="link.ls") if link["state"] != "up"]
    kind = chance.choice("add cut cut cut mend mend kill start start del move".split())
    if kind == "cut" and hops:
        hop, plane = chance.choice(hops), chance.choice([{"plane": "data"}, {}])
        return {"command": "link.cut", "a": hop["from"], "b": hop["to"], **plane}
    if kind == "mend" and cut:
        return {"command": "link.mend", **dict(zip("ab", chance.choice(cut)))}
    if kind == "kill" and hops and not dead:
        dead.append(chance.choice(hops)["from"])
        return {"command": "node.kill", "node": dead[0]}
    if kind == "start" and dead:
        return {"command": "node.start", "node": dead.pop()}
    if kind == "del" and calls:
        return {"command": "call.del", "name": chance.choice(calls)["name"], "no_wait": True}
    if kind == "move" and calls and not cut and not dead:
        return {"command": "call.revert", "name": chance.choice(calls)["name"]}
    ends = dict(zip(["source", "destination"], chance.sample(clients, 2)))
    promise = [{"protect": True}, {"restore": True}, {}][count % 3]
    return {"command": "call.add", "name": f"c{count}", "no_wait": True, **ends, **promise}


def play_at_random(lab, seed, steps):
    """Gives the schedule: each request with its instant."""
    chance, schedule, dead = random.Random(seed), [], []
    clients = [node["name"] for node in lab.json("node ls") if node["role"] == "p"]
    with Connection(lab) as control:
        player = Player(control)
        for _ in range(steps):
            count = sum(request["command"] == "call.add" for _, request in schedule)
            request = choose_request(player, chance, clients, dead, count)
            schedule.append((player.clock, request))
            player.ask(**request)
            player.sleep_until(player.clock + chance.choice([700, 40_000, 40_000, 300_000]))
        schedule.append((player.clock, {"command": "info"}))
    return schedule


def watch_again(lab, schedule, instants):
    """What `call ls` and `link ls` give at each instant that no command's wait passes over."""
    seen = {}
    with Connection(lab) as control:
        player = Player(control)
        for start, request in schedule:
            for instant in [each for each in instants if player.clock <= each < start]:
                player.sleep_until(instant)
                player.ask(command="call.ls")  # a command may have left its instant unfinished
                seen[instant] = player.ask(command="call.ls"), player.ask(command="link.ls")
            player.sleep_until(start)
            player.ask(**request)
    return seen


def lanes_of(call, key, role):
    hops = [hop for hop in call.get(key, []) if hop["to"]]
    return [(call["name"], role, hop["channel"], sorted([hop["from"], hop["to"]])) for hop in hops]


def words_for(call):
    is_going = call.get("error", {}).get("reason") == "the call is being deleted"
    return "being deleted" if is_going else call["state"].replace("-", " ")


def compare(drawn, calls, links, picked):
    states = {call["name"]: words_for(call) for call in calls}
    over = "not yet", "deleted", "refused"
    assert {name: words for name, words in drawn["chips"].items() if words not in over} == states

    role = {True: "working", False: "standby"}
    lanes = [
        (lane["call"], role["working" in lane["style"]], lane["channel"], sorted(lane["ends"]))
        for lane in drawn["lanes"]
    ]
    wanted = [lane for call in calls for lane in lanes_of(call, "hops", "working")]
    wanted += [lane for call in calls for lane in lanes_of(call, "protection_hops", "standby")]
    assert sorted(lanes) == sorted(wanted)

    cut = [link["name"] for link in links if link["state"] in ("cut", "data-cut")]
    assert drawn["cut"] == cut
    for lane in drawn["lanes"]:
        assert lane["pieces"] == (2 if lane["link"] in cut else 1)
        assert ("down" in lane["style"]) == (states[lane["call"]] == "down")
    for call in [call for call in calls if call["name"] == picked]:
        assert drawn["state"] == states[picked]
        if states[picked] == "down":
            assert call["error"]["reason"] in drawn["standing"]
        elif states[picked] == "up":
            assert " → ".join(hop["to"] for hop in call["hops"] if hop["to"]) in drawn["standing"]
    assert not any(word in drawn["caption"] for word in ("undefined", "null", "does not know"))


def check_run(page, cli, shape, seed, steps):
    """Gives the states that calls were seen in."""
    lab = cli.up(f"{shape},seed={seed}", "--virtual", seed=seed)
    schedule = play_at_random(lab, seed, steps)
    lab.down()
    lines = (lab.out / "events.jsonl").read_text()
    times = [round(1e6 * json.loads(line)["time"]) for line in lines.splitlines()]
    last_events = {time: i + 1 for i, time in enumerate(times) if time >= schedule[0][0]}

    again = cli.up(f"{shape},seed={seed}", "--virtual", seed=seed)
    seen = watch_again(again, schedule, sorted(last_events))
    again.down()
    assert (again.out / "events.jsonl").read_text() == lines
    assert len(seen) > 0.6 * len(last_events)

    names = [[call["name"] for call in calls] or [""] for calls, _ in seen.values()]
    picks = [each[i // 25 % len(each)] for i, each in enumerate(names)]
    cli("report", lab.out)
    page.open(lab.out)
    addresses = [f"#call={pick}&at=e{last_events[time]}" for time, pick in zip(seen, picks)]
    pages = page.script(READ_PAGE, addresses)
    for drawn, address, pick, time in zip(pages, addresses, picks, seen):
        try:
            assert drawn["clock"] == f"{(time - times[0]) / 1e6:.4f} s"
            compare(drawn, *seen[time], pick)
        except AssertionError as error:
            raise AssertionError(f"at {lab.out}/report.html{address}") from error
    return {words for drawn in pages for words in drawn["chips"].values()}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_instant_of_a_run_with_faults(page, cli, shape):
    states = set().union(*(check_run(page, cli, shape, seed, 24) for seed in SEEDS))
    assert {"setting up", "up", "down"} <= states


def test_a_short_run_in_firefox(cli):
    with firefox(cli.folder) as page:
        assert {"setting up", "up", "down"} <= check_run(page, cli, SHAPES[0], 1, 10)
        assert page.script("return document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.privileged
def test_a_real_lab_at_each_rest(page, cli):
    lab = cli.up("recovery")
    rests = []
    for command in [
        "call add plain alice bob",
        "call add safe alice bob --protect",
        "call add mobile alice bob --restore",
        "link cut w1 w2 --plane data",
        "link cut wg eg",
        "node kill w1",
        "link mend w1 w2",
        "node start w1",
        "link mend wg eg",
        "call revert mobile",
        "call del plain",
    ]:
        lab(command)
        lab("wait")

        def rest():
            """A look at the lab during which nothing happened in it."""
            before, calls, after = lab.events(), lab.json("call ls"), lab.events()
            return len(before) == len(after) and (after, calls, lab.json("link ls"))

        rests.append(wait_until(rest, "the lab to rest"))
    lab.down()
    cli("report", lab.out)
    page.open(lab.out)
    latest = [max(range(len(events)), key=lambda i: (events[i].time, i)) for events, _, _ in rests]
    pages = page.script(READ_PAGE, [f"#call=mobile&at=e{i + 1}" for i in latest])
    for drawn, (_, calls, links) in zip(pages, rests):
        compare(drawn, calls, links, "mobile")
    assert "down" in {words for drawn in pages for words in drawn["chips"].values()}
