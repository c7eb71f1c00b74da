"""Starting, finding and stopping labs, and what must never be left behind."""

import json
import os
import pathlib
import resource
import shutil
import signal
import subprocess

import pytest
from harness import NOBODY, PATIENCE, ROOT, Lab, make_lab, small_lab, wait_until
from processes import find_process, lab_processes, survivors
from users import AS_NOBODY, OPEN_TUN, needs_root, run_script


def host_state():
    commands = [["ip", "-o", "link"], ["ip", "-o", "address"], ["ip", "route"]]
    listings = [subprocess.check_output(command, text=True) for command in commands]
    names = [[line.split()[:2] for line in listing.splitlines()] for listing in listings]
    return names, pathlib.Path("/proc/self/mounts").read_text()


def registry_of(cli):
    return pathlib.Path(cli.environment["ASONLAB_RUNTIME_DIR"])


def start_run(cli, scenario):
    """Starts `run`, and returns it and its lab once the scenario is in a `sleep 600` in a."""
    run = cli.popen("run", cli.file(small_lab(scenario=scenario)), stderr=subprocess.PIPE)
    lab = Lab(cli, wait_until(lambda: cli.json("ls"))[0])
    wait_until(lambda: find_process(lab, "sleep", "600"), "the scenario")
    return run, lab


def test_a_lab_leaves_the_host_untouched(cli):
    before = host_state()
    lab = cli.up(small_lab())
    assert 0 < lab.summary["discovery_ms"] < lab.summary["startup_ms"]
    assert lab.summary["virtual"] is False
    assert cli.json("ls") == [{key: lab.summary[key] for key in ("name", "pid", "out", "virtual")}]
    processes = lab_processes(lab.summary["pid"])
    assert len(processes) >= 6
    assert host_state() == before

    lab.down()
    assert survivors(processes) == []
    assert list(registry_of(cli).iterdir()) == []
    assert host_state() == before
    assert set(json.loads((lab.out / "lab.json").read_text())["nodes"]) == {"a", "x", "b"}
    assert {"lab-start", "data-link", "converged"} <= {event["event"] for event in lab.events()}
    assert (lab.out / "logs" / "x.log").exists()


def test_killing_one_supervisor_ends_its_lab_and_no_other(cli):
    path = cli.file(small_lab())
    first, second = cli.up(path), cli.up(path)
    assert first.name != second.name
    assert second.name in cli("node", "ls", status=2).stderr
    assert "running already" in cli("up", path, "--name", first.name, status=2).stderr
    for lab in first, second:
        lab("call add c1 a b")

    processes = lab_processes(first.summary["pid"])
    os.kill(first.summary["pid"], signal.SIGKILL)
    wait_until(lambda: not survivors(processes), "the lab to end")
    assert [row["name"] for row in cli.json("ls")] == [second.name]
    assert {entry.stem for entry in registry_of(cli).iterdir()} == {second.name}
    cli("expect", "traffic", "c1")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_run_that_is_interrupted_leaves_nothing(cli, number):
    run, lab = start_run(cli, ["exec a -- sleep 600"])
    processes = lab_processes(lab.summary["pid"])
    run.send_signal(number)
    run.communicate(timeout=PATIENCE)
    assert run.returncode != 0
    if number == signal.SIGKILL:
        wait_until(lambda: not survivors(processes), "the lab to end")
    assert survivors(processes) == []
    assert cli.json("ls") == []


def stuck_lab():
    document = small_lab()
    document["links"][1]["loss"] = 1
    return document


def test_an_interrupted_start_leaves_nothing(cli):
    up = cli.popen("up", cli.file(stuck_lab()))
    lab = Lab(cli, wait_until(lambda: cli.json("ls"))[0])
    wait_until(lambda: find_process(lab, "asonlab-node", "b"), "the nodes")
    processes = lab_processes(lab.summary["pid"])
    up.send_signal(signal.SIGINT)
    assert up.wait(PATIENCE) != 0
    assert survivors(processes) == []


def test_a_lab_that_cannot_converge_says_who_waits_for_what(cli):
    cli.environment["ASONLAB_PATIENCE_S"] = "1"
    error = cli("up", cli.file(stuck_lab()), status=1).stderr
    assert "has not converged" in error and "b is waiting for" in error
    assert cli.json("ls") == []


def test_a_capture_that_cannot_grow_says_why(cli):
    """Only the capture reaches the limit here, so no other file's failure speaks for it."""
    limit = (128 << 10, 128 << 10)
    summary = cli.json(
        "up",
        cli.file(small_lab()),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit),
    )
    lab = Lab(cli, summary)
    call = lab.json("call add c1 a b")
    lab.exec("a", "ping", "-qf", "-c", "500", call["destination_address"])
    assert "cannot write capture.pcapng: File too large" in lab("down").stderr


def test_a_lab_finds_the_shipped_files_after_the_program_is_upgraded(cli):
    folder = cli.folder / "bin"
    folder.mkdir()
    program = shutil.copy(ROOT / "build/asonlab", folder)
    shutil.copy(ROOT / "build/asonlab-node", folder)
    (cli.folder / "topologies").symlink_to(ROOT / "topologies")
    document = make_lab({"d": ("gmpls-overlay", "a:p e:external")}, ["a e"])
    document["nodes"]["e"]["command"] = 'echo "$PATH" >> "$ASONLAB_OUT/paths"'
    lab = Lab(cli, cli.json("up", cli.file(document), executable=program))
    paths = pathlib.Path(lab.summary["out"]) / "paths"
    wait_until(lambda: paths.exists() and paths.read_text(), "the first start")
    os.remove(program)
    lab("node kill e")
    lab("node start e")
    wait_until(lambda: paths.read_text().count("\n") == 2, "the second start")
    assert paths.read_text().count("topologies/routers") == 2


def test_long_names_and_deep_directories(cli):
    deep = cli.folder.joinpath(*["d" * 60] * 4)
    deep.mkdir(parents=True)
    cli.environment["ASONLAB_RUNTIME_DIR"] = str(deep / "labs")
    a, x, b, call, name = ("n" * 63 + last for last in "axbcl")
    document = make_lab({"d": ("ason", f"{a}:p {x}:t {b}:p")}, [f"{a} {x}", f"{x} {b}"])
    lab = Lab(cli, cli.json("up", cli.file(document), "--name", name, "--out", deep / "run"))
    assert [hop["to"] for hop in lab.json("call add", call, a, b)["hops"]] == [x, b]
    lab("expect traffic", call)


def test_a_hub_with_many_links_under_a_low_file_limit(cli):
    """It has more groups to join than a socket may by default, and the lab more open files."""
    spokes = [f"s{number}" for number in range(24)]
    nodes = "a:p b:p hub:t " + " ".join(f"{spoke}:t" for spoke in spokes)
    links = [(f"hub {spoke}", {"channels": 1}) for spoke in spokes] + ["a s0", "b s23"]
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    summary = cli.json(
        "up",
        cli.file(make_lab({"d": ("gmpls-overlay", nodes)}, links)),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (32, hard)),
    )
    lab = Lab(cli, summary)
    lab("call add c1 a b")
    lab("expect traffic c1")
    neighbors = lab.exec("hub", "ip", "neighbor", "show", "nud", "all").stdout.splitlines()
    assert len(neighbors) >= len(spokes)
    assert [line for line in neighbors if "PERMANENT" not in line and " lo " not in line] == []


def test_a_lab_that_does_not_fit_is_refused_before_it_starts(cli):
    def few_files():
        resource.setrlimit(resource.RLIMIT_NOFILE, (40, 40))

    error = cli("up", cli.file(small_lab()), status=3, preexec_fn=few_files).stderr
    assert "does not fit" in error and "ulimit" in error
    assert all(row["ok"] for row in cli.json("doctor"))
    failed = [row for row in cli.json("doctor", status=3, preexec_fn=few_files) if not row["ok"]]
    assert [row["check"] for row in failed] == ["files"]


@pytest.mark.parametrize("victim", [("asonlab-node", "x"), ("ovs-vswitchd",)])
def test_a_crash_is_reported_at_once_and_fails_the_run(cli, victim):
    run, lab = start_run(cli, ["exec a -- sh -c 'sleep 600; true'"])
    os.kill(find_process(lab, *victim).pid, signal.SIGKILL)
    report = next(line for line in run.stderr if "crashed" in line)
    assert pathlib.Path(report.split("Its log is ")[1].strip()).exists()
    assert "crashed" in lab("wait", status=1).stderr
    os.kill(find_process(lab, "sleep", "600").pid, signal.SIGTERM)
    run.communicate(timeout=PATIENCE)
    assert run.returncode == 1


@needs_root
def test_an_ordinary_user_without_sbin_in_the_path(public_folder):
    (public_folder / "user.sh").write_text(
        """
        asonlab doctor
        asonlab up lab.json --out run
        asonlab call add c1 a b
        asonlab expect traffic c1
        asonlab exec a -- asonlab exec b -- asonlab call del c1
        asonlab expect no-traffic c1
        asonlab expect clean
        asonlab down
        """
    )
    result = run_script(public_folder, f"{OPEN_TUN}; {AS_NOBODY} sh -e user.sh")
    assert result.returncode == 0, result.stdout + result.stderr
    assert (public_folder / "run" / "capture.pcapng").stat().st_uid == NOBODY


@needs_root
def test_forbidden_user_namespaces_are_explained(public_folder):
    """The kernel refuses them to a process in a chroot, as some distributions do to all."""
    script = f"""
        {OPEN_TUN}; mkdir root; mount --rbind / root
        /usr/sbin/chroot root {AS_NOBODY} sh -c 'cd {public_folder}; asonlab up lab.json'
    """
    result = run_script(public_folder, script)
    assert result.returncode == 3
    assert "user namespaces" in result.stderr and "sudo" in result.stderr


@needs_root
def test_another_user_cannot_command_a_lab(public_folder):
    script = f"""
        asonlab up lab.json --name mine
        {AS_NOBODY} asonlab down --lab mine || echo refused
        asonlab wait --lab mine
    """
    result = run_script(public_folder, script)
    assert result.returncode == 0 and "refused" in result.stdout
    assert (public_folder / "labs").stat().st_mode & 0o077 == 0


@needs_root
def test_settings_of_the_host_are_not_inherited(public_folder):
    """The host here is a throw-away network namespace with strict settings."""
    script = """
        for key in all default; do echo 1 >/proc/sys/net/ipv4/conf/$key/rp_filter; done
        asonlab up lab.json >&2
        asonlab exec x -- sh -c 'cat /proc/sys/net/ipv4/conf/*/rp_filter; ip -6 -o a | grep -v lo'
    """
    result = run_script(public_folder, script, "--net")
    assert set(result.stdout.split()) == {"0"}, result.stderr


@needs_root
def test_a_full_disk_stops_the_files_but_not_the_lab(public_folder):
    script = """
        mkdir disk; mount -t tmpfs -o size=2m none disk
        asonlab up lab.json --out disk/run
        cat /dev/zero >disk/filler 2>/dev/null || true
        for i in 1 2 3 4 5 6; do asonlab call add c a b; asonlab expect traffic c
            asonlab call del c; done
        asonlab down
        cp disk/run/events.jsonl .
    """
    result = run_script(public_folder, script)
    assert result.returncode == 0, result.stderr
    assert "No space left on device" in result.stderr
    assert [json.loads(line) for line in (public_folder / "events.jsonl").open()]


@needs_root
def test_a_run_that_fills_the_disk_does_not_point_to_a_report(public_folder):
    fill = f"exec a -- sh -c 'cat /dev/zero >{public_folder}/disk/filler; true'"
    (public_folder / "full.json").write_text(json.dumps(small_lab(scenario=[fill])))
    script = """
        mkdir disk; mount -t tmpfs -o size=2m none disk
        asonlab run full.json --out disk/run || echo "status $?"
        ls disk/run
    """
    result = run_script(public_folder, script)
    assert "1 passed" in result.stdout and "status 3" in result.stdout, result.stderr
    assert "No space left on device" in result.stderr and "report.html" not in result.stdout
