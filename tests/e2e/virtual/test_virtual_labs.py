"""Labs on the virtual clock: without privileges, repeatable, and with every command."""

import json
import os
import pathlib
import re
import shutil
import subprocess
from xml.etree import ElementTree

import janitor
import asonlab
import pytest
from harness import (
    PATIENCE,
    ROOT,
    VIRTUAL_LABS,
    assert_capture_is_sound,
    assert_trace_agrees_with_tshark,
    final_capture,
    make_lab,
    refused,
    small_lab,
    trace,
    tshark,
    wait_until,
)
from plugin import assert_plugin_decodes
from processes import Process
from users import shut_out

START_DATE = 1735689600


def run_shut_out(folder, *command, has_switch=False):
    variables = {"PATH": "/usr/bin:/bin", "ASONLAB_RUNTIME_DIR": str(folder / "labs")}
    return subprocess.run(
        [*shut_out(has_switch), *map(str, command)],
        cwd=folder,
        env={**variables, **janitor.marks()},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )


@pytest.mark.parametrize("name", VIRTUAL_LABS)
def test_a_shipped_lab_passes_without_privileges_and_its_capture_is_sound(cli, public_folder, name):
    shutil.copy(ROOT / "topologies" / f"{name}.json", public_folder)
    (public_folder / "asonlab-node").unlink()
    result = run_shut_out(
        public_folder, "./asonlab", "run", f"{name}.json", "--virtual", "--out=out", "--json"
    )
    assert (result.returncode, result.stderr.count("warning")) == (0, 0), result.stdout
    results = json.loads(result.stdout)
    assert results["virtual"] and results["passed"] > 0 and results["failed"] == 0
    capture = public_folder / "out" / "capture.pcapng"
    assert_capture_is_sound(capture)
    assert tshark(capture, "tcp.analysis.flags") == []
    assert_trace_agrees_with_tshark(cli, capture)
    assert_plugin_decodes(cli, capture)


@pytest.mark.parametrize("has_switch", [False, True])
def test_a_real_lab_that_cannot_start_offers_a_virtual_one_and_is_not_replaced(
    public_folder, has_switch
):
    result = run_shut_out(
        public_folder, "./asonlab", "run", "lab.json", "--json", has_switch=has_switch
    )
    assert result.returncode == 3 and "--virtual" in result.stderr
    assert json.loads(result.stdout)["virtual"] is False


def make_trial(folder, run):
    """The Makefile's own recipe, with a program that is built already."""
    shutil.copytree(ROOT / "ci", folder / "ci", ignore=shutil.ignore_patterns("*.mk"))
    shutil.copytree(ROOT / "topologies", folder / "topologies")
    shutil.copy(ROOT / "Makefile", folder)
    (folder / "build").mkdir()
    for program in "asonlab", "asonlab-node":
        shutil.move(folder / program, folder / "build")
    return run(["make", "MAKE=true", "trial"])


def test_make_trial_says_that_privileges_are_lacking_and_runs_on_the_virtual_clock(public_folder):
    result = make_trial(public_folder, lambda command: run_shut_out(public_folder, *command))
    assert result.returncode == 0, result.stderr
    assert "lack the privileges" in result.stderr and "of virtual time" in result.stdout


@pytest.mark.privileged
def test_make_trial_with_privileges_is_real_and_hides_no_other_trouble(cli, public_folder):
    def run(command):
        (public_folder / "build" / "asonlab-node").unlink()
        environment = {**cli.environment, "MAKEFLAGS": ""}
        return subprocess.run(
            command, cwd=public_folder, env=environment, capture_output=True, text=True
        )

    result = make_trial(public_folder, run)
    assert result.returncode != 0 and "asonlab-node is neither" in result.stderr
    assert "PASS" not in result.stdout and "lack the privileges" not in result.stderr


def lossy_lab():
    links = ["a x", ("x y", {"loss": 0.1, "delay_ms": 3, "jitter_ms": 2}), "y b", "x z", "z y"]
    return make_lab(
        {"w": ("ason", "a:p x:gateway z:gateway"), "e": ("gmpls-peer", "y:gateway b:p")},
        links,
        scenario=[
            "call race c1 a b c2 b a",
            "link cut x y",
            "node kill z",
            "sleep 20",
            "node start z",
            "link mend x y",
            "wait",
            "expect state c1 up",
            "expect traffic c1",
        ],
    )


def record_of(cli, lab, seed, out, **more):
    cli("run", lab, "--virtual", "--out", out, "--set", f"seed={seed}", **more)
    names = "capture.pcapng", "events.jsonl"
    return [(cli.folder / out / name).read_bytes() for name in names]


@pytest.mark.parametrize("name", ["keihanna", "obgp-mesh", "ponni-hierarchy", "recovery", "lossy"])
def test_one_seed_gives_the_same_capture_and_events(cli, start_lab, name):
    lab = cli.file(lossy_lab()) if name == "lossy" else name
    first = record_of(cli, lab, 7, "first")
    # The second has another name, another directory, another heap, and only one core.
    start_lab(lab, virtual=True)
    core = min(os.sched_getaffinity(0))
    environment = {**cli.environment, "MALLOC_PERTURB_": "85", "MALLOC_MMAP_THRESHOLD_": "512"}
    pinned = {"env": environment, "preexec_fn": lambda: os.sched_setaffinity(0, {core})}
    assert record_of(cli, lab, 7, "the second", **pinned) == first
    assert record_of(cli, lab, 8, "third")[0] != first[0]


def test_commands_that_only_look_change_nothing_in_a_run(start_lab):
    def record(*looks):
        lab = start_lab("two-domains", virtual=True, seed=3)
        for line in "call add c1 alice bob", "link cut wg eg", "sleep 1", "call del c1", "wait":
            lab.command(line)
            for look in looks:
                lab.command(look)
        return final_capture(lab).read_bytes(), lab.events()

    assert record() == record("node ls", "call ls", "show wg sessions", "link ls")


def test_the_clock_starts_at_a_fixed_date_and_only_a_command_moves_it(cli, start_lab):
    lab = start_lab(small_lab(), virtual=True)
    assert lab.summary["virtual"] and cli.json("ls")[0]["virtual"]
    start, *_, converged = lab.events()
    assert (start["time"], start["virtual"]) == (START_DATE, True)
    assert converged["time"] - START_DATE == pytest.approx(
        lab.summary["startup_ms"] / 1e3, abs=1e-6
    )

    lab.set_link("a", "x", delay_ms=1)
    lab.sleep(3600.25)
    lab.set_link("a", "x", delay_ms=2)
    before, after = [event["time"] for event in lab.events() if event["event"] == "link-set"]
    assert (before, after) == (converged["time"], pytest.approx(before + 3600.25, abs=1e-6))
    (last,) = tshark(lab.capture, "lmp", "frame.time_epoch")[-1]
    assert after - 10 < float(last) <= after, "the capture is up to date while the lab runs"
    log = (lab.out / "logs" / "x.log").read_text()
    assert log.startswith(f"{START_DATE}.000000 x, ")


def test_sleep_does_not_guess_which_lab_is_meant(cli):
    cli("sleep", 0)
    for _ in range(2):
        cli.up(small_lab(), "--virtual")
    assert "--lab" in cli("sleep", 0, status=2).stderr


def test_every_time_in_the_results_is_virtual(cli):
    lab = small_lab(scenario=["link set a x --delay-ms 50", "call add c1 a b", "sleep 600"])
    results = cli.json("run", cli.file(lab), "--virtual", "--junit", "junit.xml")
    (test,) = results["tests"]
    change, call, pause = [step["duration_ms"] for step in test["steps"]]
    assert (change, pause) == (0, 600e3) and 100 < call == results["calls"][0]["setup_ms"] < 105
    assert results["duration_ms"] == pytest.approx(results["startup_ms"] + call + pause)
    junit = ElementTree.parse(cli.folder / "junit.xml")
    assert junit.find(".//property").attrib == {"name": "virtual", "value": "true"}


@pytest.mark.privileged
def test_a_real_lab_says_that_it_is_real(cli, start_lab):
    lab = start_lab(small_lab())
    assert [lab.summary["virtual"], cli.json("ls")[0]["virtual"]] == [False, False]
    assert lab.events()[0]["virtual"] is False


def test_programs_are_refused_and_that_is_no_expected_failure(cli):
    lab = cli.up(small_lab(), "--virtual")
    assert "runs no programs" in lab.exec("a", "true", status=2).stderr
    cli("expect", "fail", "exec", "a", "--", "false", status=2)
    assert "runs no programs" in cli("shell", input="a true\n", status=2).stderr
    assert "node frr has a command" in cli("up", "frr", "--virtual", status=2).stderr
    for step in "exec a -- true", "expect fail exec a -- false":
        path = cli.file(small_lab(scenario=["wait", step]))
        errors = cli("run", path, "--virtual", status=2).stderr
        assert re.search(r"json:\d+: scenario\[1\]: a virtual lab runs no programs", errors)
    assert len(cli.json("ls")) == 1


def test_traffic_follows_the_cross_connects_and_can_fail(start_lab):
    lab = start_lab(small_lab(), virtual=True)
    call = lab.add_call("c1", "a", "b")
    lab.expect_traffic("c1")
    with pytest.raises(asonlab.ExpectationError, match="carries traffic"):
        lab.expect_no_traffic("c1")
    with pytest.raises(asonlab.ExpectationError, match="flows"):
        lab.expect_clean()
    lab.kill_node("x")
    lab.expect_traffic("c1")
    lab.set_link("x", "b", plane="data", loss=1)
    with pytest.raises(asonlab.ExpectationError, match="did not reach"):
        lab.expect_traffic("c1")
    lab.set_link("x", "b", loss=0)
    lab.cut_link("a", "x", plane="data")
    with pytest.raises(asonlab.ExpectationError, match="did not reach"):
        lab.expect_traffic("c1")
    lab.expect_no_traffic("c1")

    wanted = f"udp && ip.src == {call['source_address']}"
    first = tshark(final_capture(lab), wanted, "frame.interface_name", "vlan.id", "frame.len")[:4]
    channel = str(call["hops"][0]["channel"])
    fibres = "a--x fibre", "x--b fibre"
    assert first == [(fibre, channel, size) for fibre in fibres for size in ("82", "1518")]


def test_a_slow_fibre_takes_its_time_for_each_bit(start_lab):
    lab = start_lab(small_lab(), virtual=True)
    lab.add_call("c1", "a", "b")
    lab.set_link("a", "x", plane="data", rate_kbps=100)
    bits = 8 * (82 + 1518)
    assert lab.command("expect traffic c1")["elapsed_ms"] == pytest.approx(bits / 100, abs=0.3)


def test_the_shell_runs_a_virtual_lab_and_ends_it(cli):
    script = "call add c1 alice bob\nsleep 100\nexpect traffic c1\nexplain alice ping wg\n"
    result = cli("shell", "two-domains", "--virtual", input=script)
    assert "of virtual time" in result.stderr and cli.json("ls") == []
    cli("shell", "--virtual", input="", status=2)


def test_a_virtual_lab_ends_with_its_launcher_even_amid_a_long_sleep(cli):
    path = cli.file(small_lab(settings={"tap": "none"}, scenario=["sleep 86400"] * 5000))
    with cli.popen("run", path, "--virtual", stdout=subprocess.DEVNULL) as launcher:
        (row,) = wait_until(lambda: cli.json("ls"), "the lab")
        supervisor = Process(row["pid"])
        wait_until(lambda: '"step"' in read_if_there(row["out"], "events.jsonl"), "the scenario")
        assert len(cli.json("node", "ls")) == 3, "other commands are served meanwhile"
        launcher.kill()
    wait_until(supervisor.has_ended, "the lab's end")


def read_if_there(folder, name):
    path = pathlib.Path(folder, name)
    return path.read_text() if path.exists() else ""


def test_tcp_learns_a_round_trip_that_has_become_longer(start_lab):
    lab = start_lab("two-domains", virtual=True, seed=1)
    lab.set_link("wg", "eg", delay_ms=300)
    lab.sleep(600)
    capture = final_capture(lab)
    late = "frame.time_relative > 100"
    assert tshark(capture, f"bgp && {late}")
    assert tshark(capture, f"tcp.analysis.retransmission && {late}") == []


def test_lost_and_large_packets_are_still_sound(cli, start_lab):
    """TCP sends again what a link loses, and IP cuts up a LinkSummary of many channels."""
    links = [("a x", {"channels": 200}), ("x y", {"loss": 0.3}), "y b"]
    lab = make_lab({"w": ("ason", "a:p x:gateway"), "e": ("ason", "y:gateway b:p")}, links)
    running = start_lab(lab, virtual=True, seed=1)
    running.add_call("c1", "a", "b")
    running.sleep(600)
    capture = final_capture(running)
    assert_capture_is_sound(capture)
    assert tshark(capture, "tcp.analysis.retransmission") and tshark(capture, "ip.flags.mf == 1")
    summaries = [line for line in trace(cli, capture) if line["message"] == "LinkSummary"]
    assert max(len(json.dumps(line["fields"])) for line in summaries) > 5000


def test_test_packets_do_not_pile_up_on_a_slow_fibre(start_lab):
    lab = start_lab(small_lab(), virtual=True)
    lab.add_call("c", "a", "b")
    lab.set_link("a", "x", plane="data", rate_kbps=1)
    for _ in range(3):
        assert lab.command("expect traffic c")["attempts"] == 1
    with pytest.raises(asonlab.ExpectationError, match="carries traffic"):
        lab.expect_no_traffic("c")


def test_a_time_out_says_which_clock_ran_out(start_lab):
    lab = start_lab(small_lab(), virtual=True)
    lab.add_call("c", "a", "b")
    error = refused(lab, "expect state c down --timeout 2000").reason
    assert re.search(r"c is up, not down, after 200\d s of virtual time", error)
