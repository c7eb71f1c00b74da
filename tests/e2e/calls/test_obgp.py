"""OBGP on real labs. The order of messages is read from the bytes that tshark extracts."""

import csv
import itertools
import json
import os
import struct

import asonlab
import pytest
from harness import assert_capture_is_sound, final_capture, make_lab, refused, tshark, wait_until

PHASES = dict(enumerate("Discovery Reservation Setup Confirmation Teardown Error".split(), 1))
CHAIN = ["g1000", "g2000", "g3000", "g4000"]
CALL_ATTRIBUTE = 4
FACTORS = ["lab", "mode", "selection", "conversion", "load"]


def bgp_messages(capture):
    """(the link, the sender's address, the type, the body) of each message, in order."""
    fields = ["frame.interface_name", "ip.src", "tcp.srcport", "tcp.seq", "tcp.payload"]
    ends, pending = {}, {}
    for link, source, port, sequence, payload in tshark(capture, "tcp.len > 0 && !icmp", *fields):
        start, segment = int(sequence), bytes.fromhex(payload)
        end = ends.get((link, source, port), start)
        ends[link, source, port] = max(end, start + len(segment))
        data = pending.get((link, source, port), b"") + segment[end - start :]
        while len(data) >= 19 and len(data) >= (length := int.from_bytes(data[16:18], "big")):
            yield link.split()[0], source, data[18], data[19:length]
            data = data[length:]
        pending[link, source, port] = data


def read_obgp(body):
    """The call's name, what the message is, and its wavelengths."""
    first, _, size = struct.unpack_from("!BBH", body)
    attributes, rest = {}, body[4 : 4 + size]
    while rest:
        kind, length = struct.unpack_from("!BH", rest)
        attributes[kind], rest = rest[3 : 3 + length], rest[3 + length :]
    name = PHASES[first >> 4] + (f"({PHASES[first & 15]})" if first & 15 else "")
    wavelengths = [number for number, _ in struct.iter_unpack("!HH", body[4 + size :])]
    return attributes[CALL_ATTRIBUTE][12:].decode(), name, wavelengths


def out(name, hops=3):
    return [(f"{a}--{b}", name) for a, b in zip(CHAIN, CHAIN[1 : hops + 1])]


def back(name, hops=3):
    return out(name, hops)[::-1]


TEARDOWN = out("Teardown") + back("Confirmation(Teardown)")
LAST_LINK = "g3000--g4000"


@pytest.fixture(scope="module")
def carleton(module_start_lab):
    """Goes through both modes and the three errors, and gives each call's result and messages."""
    lab = module_start_lab("obgp-carleton", obgp_retries=0)
    calls = {}
    for name, phases in ("four", 4), ("two", 2):
        calls[name] = lab.add_call(name, "p1000", "p4000", phases=phases)
        lab.expect_traffic(name)
    tables = {node: lab.show(node, "wavelengths") for node in CHAIN}
    lab.add_call("third", "p3000", "p4000")
    lab.add_call("fourth", "p3000", "p4000")
    calls["full"] = refused(lab, "call add full p1000 p4000").result
    for name in "four", "two", "third", "fourth":
        lab.delete_call(name)
    lab.expect_no_traffic("four")

    for phases in 4, 2:
        name = f"broken{phases}"
        lab.fail_cross_connect("g3000")
        calls[name] = refused(lab, f"call add {name} p1000 p4000 --phases {phases}").result
        lab.expect_clean()

    # TCP holds the Discovery back on the last link, while a rival takes wavelength 5 behind it.
    for phases in 4, 2:
        name = f"late{phases}"
        lab.cut_link("g3000", "g4000", plane="control")
        late = lab.submit(f"call add {name} p1000 p4000 --phases {phases}")
        wait_until(lambda: lab.show("g3000", "sessions"))
        lab.add_call("rival", "p5000", "p6000")
        lab.mend_link("g3000", "g4000", plane="control")
        calls[name] = late.answer().result
        lab.delete_call("rival")
        lab.expect_clean()

    messages = {}
    for link, _, kind, body in bgp_messages(final_capture(lab)):
        if kind == 200:
            call, name, wavelengths = read_obgp(body)
            messages.setdefault(call, []).append((link, name, wavelengths))
    return calls, tables, messages, lab.capture


def order_of(carleton, call):
    return [(link, name) for link, name, _ in carleton[2][call]]


def test_four_phases_follow_the_paper(carleton):
    setup = out("Discovery") + back("Reservation") + out("Setup") + back("Confirmation(Setup)")
    assert order_of(carleton, "four") == setup + TEARDOWN


def test_two_phases_follow_the_paper(carleton):
    assert order_of(carleton, "two") == out("Discovery") + back("Setup") + TEARDOWN


def test_the_offer_shrinks_and_the_first_wavelength_is_taken(carleton):
    calls, tables, messages, _ = carleton
    offers = [wavelengths for _, _, wavelengths in messages["four"][:4]]
    assert offers == [[1, 2, 3, 4, 5, 6, 7, 8], [3, 4, 5, 6, 7, 8], [5, 6, 7, 8], [5]]
    assert [hop["channel"] for hop in calls["two"]["hops"][1:-1]] == [6, 6, 6]
    near, far = (
        next(row for row in tables[node] if row["as"] == other and row["channel"] == 5)
        for node, other in (("g2000", 3000), ("g3000", 2000))
    )
    assert near["connection"] == far["connection"] == "1:1000-2000-3000-4000"
    assert (near["local_port"], near["setup_complete"]) == (far["remote_port"], True)
    assert sum(row["connection"] is not None for row in tables["g2000"]) == 4


@pytest.mark.parametrize(
    "call, reason, order",
    [
        ("full", "no common wavelength", out("Discovery", 2) + back("Error(Discovery)", 2)),
        (
            "late4",
            "competition",
            out("Discovery")
            + [(LAST_LINK, "Reservation")]
            + back("Error(Reservation)", 2)
            + TEARDOWN,
        ),
        (
            "late2",
            "competition",
            out("Discovery") + [(LAST_LINK, "Setup")] + back("Error(Setup)", 2) + TEARDOWN,
        ),
        (
            "broken4",
            "cross-connect failed",
            out("Discovery")
            + back("Reservation")
            + out("Setup", 2)
            + back("Error(Setup)", 2)
            + TEARDOWN,
        ),
        (
            "broken2",
            "cross-connect failed",
            out("Discovery") + [(LAST_LINK, "Setup")] + back("Error(Setup)", 2) + TEARDOWN,
        ),
    ],
)
def test_errors_follow_the_paper(carleton, call, reason, order):
    error = carleton[0][call]["error"]
    assert error["node"] == "g3000" and reason in error["reason"]
    assert order_of(carleton, call) == order


def test_tshark_finds_no_fault(carleton):
    assert_capture_is_sound(carleton[3])


def test_a_peer_without_the_capability_keeps_its_session_and_is_gone_round(start_lab):
    domains = {name: ("obgp", f"g{name}:gateway p{name}:p") for name in "abcde"}
    domains["x"] = ("ason", "gx:gateway px:p")
    links = ["ga gx", "gx gb", "ga gc", "gc gd", "gd gb", "gx ge"]
    lab = start_lab(make_lab(domains, links + [f"p{name} g{name}" for name in domains]))
    lab.add_call("round", "pa", "pb")
    lab.expect_route("round", "ga", "gc", "gd", "gb")
    lab.expect_traffic("round")
    with pytest.raises(asonlab.RefusedError, match="did not offer the OBGP capability"):
        lab.add_call("no", "pa", "pe")
    for ends in "pa px", "px pa":
        error = refused(lab, f"call add mixed {ends}").result["error"]
        assert "obgp" in error["reason"] and "model" in error["reason"]
    peers = [row for row in lab.show("gx", "neighbors") if row["protocol"] == "bgp"]
    assert [(row["state"], row["last_error"]) for row in peers] == [("established", None)] * 3
    kinds = {kind for link, _, kind, _ in bgp_messages(final_capture(lab)) if "gx" in link}
    assert {1, 2, 4} <= kinds <= {1, 2, 3, 4}


def test_a_race_gives_the_last_wavelength_to_one_call(start_lab):
    domains = {name: ("obgp", f"g{name}:gateway p{name}:p") for name in "ab"}
    lab = start_lab(
        make_lab(
            domains,
            ["pa ga", ("ga gb", {"channels": 1, "delay_ms": 5, "impair": "control"}), "gb pb"],
        )
    )
    race = {call["state"]: call for call in lab.command("call race east pa pb west pb pa")}
    assert race.keys() == {"up", "failed"}
    lab.expect_traffic(race["up"]["name"])
    with pytest.raises(asonlab.RefusedError):
        lab.command("call race again pa pb once-more pb pa")


def test_a_protected_call_outlives_a_cut_and_a_restart(start_lab):
    lab = start_lab("obgp-mesh", tap="none")
    call = lab.add_call("safe", "p1", "p4", protect=True)
    working, standby = ([hop["to"] for hop in call[key]] for key in ("hops", "protection_hops"))
    assert set(working[1:-2]).isdisjoint(standby[:-1]) and standby[-1] == "g4"
    lab.add_call("plain", "p1", "p4", via=[working[1]])
    lab.cut_link("g1", working[1], plane="data")
    lab.expect_state("plain", "down")
    wait_until(lambda: "between g1 and" in lab.call("plain")["error"]["reason"])
    lab.wait()
    lab.expect_traffic("safe")
    for node in standby[0], "g4":
        lab.kill_node(node)
        lab.expect_traffic("safe")
        lab.start_node(node)
        lab.wait()
    lab.mend_link("g1", working[1], plane="data")
    lab.expect_state("plain", "up")
    for name in "plain", "safe":
        lab.expect_traffic(name)
        lab.delete_call(name)
    lab.expect_clean()


def journal_of_made_up_trials(left_out):
    """Trials in which only conversion changes blocking, so that the rest need not be run."""
    points = [("single-link", "four-phase", "first-fit", "no conversion", 4.0)]
    points += itertools.product(
        ["obgp-mesh"],
        ["four-phase", "two-phase"],
        ["first-fit", "random", "least-used"],
        ["conversion", "no conversion"],
        [8.0, 20.0],
    )
    for point, seed in itertools.product(points, (1, 2)):
        blocking = 0.9 * (point[3] == "no conversion")
        trial = {"experiment": "obgp", "quick": True, "point": dict(zip(FACTORS, point))}
        measures = {"blocking": blocking, "setup_ms": 50.0, "wasted_per_call": 0.0}
        if (point, seed) != left_out:
            yield json.dumps({**trial, "seed": seed, "measures": measures}) + "\n"


def read_trials(folder):
    with open(folder / "trials.csv", newline="") as table:
        return [row for row in csv.DictReader(table) if row["lab"] == "obgp-mesh" and row["calls"]]


def test_the_experiment_measures_a_point_and_judges_the_claims(cli):
    point = ("obgp-mesh", "four-phase", "random", "conversion", 8.0)
    folder = cli.folder / "out"
    folder.mkdir()
    (folder / "trials.jsonl").write_text("".join(journal_of_made_up_trials((point, 2))))
    summary = cli.json("experiment", "obgp", "--quick", "--seeds", 2, "--out", folder)
    assert {"blocking.svg", "setup-time.svg", "wasted-operations.svg"} <= set(summary["files"])
    (trial,) = read_trials(folder)
    assert float(trial["calls"]) > 10 and float(trial["blocking"]) < 1
    assert float(trial["wasted_per_call"]) == 0
    (claim,) = [claim for claim in summary["claims"] if "converters" in claim["paper"]]
    assert claim["verdict"] == "held"


@pytest.mark.skipif(not os.environ.get("ASONLAB_LONG"), reason="ASONLAB_LONG is not set")
def test_the_quick_experiment_shows_blocking_and_waste(cli):
    cli("experiment", "obgp", "--quick", "--out", "out")
    trials = read_trials(cli.folder / "out")

    def total(measure, factor, value):
        return sum(float(row[measure]) for row in trials if row[factor] == value)

    assert len(trials) == 24
    assert total("blocking", "load", "8") < total("blocking", "load", "20")
    assert total("wasted_per_call", "mode", "four-phase") == 0
    assert total("wasted_per_call", "mode", "two-phase") > 0
