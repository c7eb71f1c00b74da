"""`experiment --virtual`, where no other work on the machine can disturb a measurement."""

import csv
import json
import statistics

import pytest


def run_obgp(cli, out, *options):
    summary = cli.json("experiment", "obgp", "--quick", "--virtual", "--out", out, *options)
    assert summary["virtual"]
    with open(cli.folder / out / "trials.csv", newline="") as file:
        return list(csv.DictReader(file))


def values(trials, measure, **factors):
    rows = [row for row in trials if all(row[key] == value for key, value in factors.items())]
    assert rows
    return [float(row[measure]) for row in rows]


@pytest.fixture(scope="module")
def trials(module_cli):
    return run_obgp(module_cli, "out", "--seeds", 2)


def test_one_link_blocks_as_erlang_b_says(module_cli, trials):
    """The journal says that the mesh has been measured with all the seeds, so only the link is."""
    seeds = range(1, 61)
    lines = (module_cli.folder / "out" / "trials.jsonl").read_text().splitlines()
    mesh = [
        t for t in map(json.loads, lines) if t["seed"] == 1 and t["point"]["lab"] != "single-link"
    ]
    (module_cli.folder / "link").mkdir()
    journal = "".join(f"{json.dumps({**trial, 'seed': n})}\n" for trial in mesh for n in seeds)
    (module_cli.folder / "link" / "trials.jsonl").write_text(journal)
    rows = run_obgp(module_cli, "link", "--seeds", len(seeds))
    measured = values(rows, "blocking", lab="single-link", load="4")
    error = statistics.stdev(measured) / len(measured) ** 0.5
    assert abs(statistics.mean(measured) - 32 / 103) < 3 * error < 0.05


def test_only_two_phase_mode_wastes_operations_on_competition(trials):
    assert max(values(trials, "wasted_per_call", mode="four-phase")) == 0
    assert max(values(trials, "wasted_per_call", mode="two-phase")) > 0


def test_a_trial_is_repeated_exactly_and_never_mixed_with_real_ones(cli, trials):
    again = run_obgp(cli, "again", "--seeds", 1, "--jobs", 3)
    assert sorted(map(json.dumps, again)) == sorted(
        json.dumps(row) for row in trials if row["seed"] == "1"
    )
    errors = cli("experiment", "obgp", "--quick", "--out", "again", status=2).stderr
    assert "holds `experiment obgp --quick --virtual`" in errors


@pytest.mark.parametrize("name", ["discovery", "ponni"])
def test_the_other_experiments_run(cli, name):
    summary = cli.json("experiment", name, "--quick", "--seeds", 1, "--virtual")
    assert summary["trials"] > 0 and summary["claims"]
    assert any(file.endswith(".svg") for file in summary["files"])
