"""The command line as scripts rely on it: names, JSON, exit statuses, JUnit and output folders."""

import json
import os
import signal
import socket
import subprocess
import xml.etree.ElementTree as ElementTree

import pytest

from harness import PATIENCE, ROOT, make_lab, shipped_lab, trace
from processes import find_process

# The public contract: more may be added, and none may go.
PROMISED = {
    "run": "--out --junit --set",
    "up": "--name --out --set",
    "call add": "--via --egress-channel --phases --protect --restore",
    "link cut": "--plane",
    "link mend": "--plane",
    "link set": "--delay-ms --jitter-ms --loss --rate-kbps --plane",
    "trace": "--call --ladder",
    "import": "--clients",
    "experiment": "--quick --out",
    **dict.fromkeys("down ls wait check doctor shell exec show discover test sleep".split(), ""),
    **dict.fromkeys(["report", "view", "wireshark", "call del", "call show", "call ls"], ""),
    **dict.fromkeys(["link ls", "node ls", "node kill", "node start"], ""),
    **{f"expect {word}": "" for word in "traffic no-traffic route clean fail".split()},
}
VIEWS = (
    "ports neighbors lsdb ted fib bgp sessions cross-connects wavelengths ponni services counters"
)

NUMBER = (int, float)
HOP = {"from": str, "to": str, "channel": int}
CALL = {
    **dict.fromkeys(
        "name state source destination source_address destination_address".split(), str
    ),
    "setup_ms": NUMBER,
    "hops": [HOP],
    "sessions": [{"kind": str, "from": str, "to": str}],
}
ROUTE = {"prefix": str, "via": str, "link": str}

TINY = make_lab({"d": ("ason", "a:p t:t b:p")}, [("a t", {"channels": 1}), "t b"])


def assert_shape(value, shape):
    """A list's shape is that of its items, of which there must be some."""
    if isinstance(shape, dict):
        for key in shape:
            assert key in value, value
            assert_shape(value[key], shape[key])
    elif isinstance(shape, list):
        assert isinstance(value, list) and value
        for item in value:
            assert_shape(item, shape[0])
    else:
        assert isinstance(value, shape), value


@pytest.fixture(scope="module")
def lab(module_cli):
    running = module_cli.up("two-domains")
    running.call = running.json("call add c1 alice bob")
    return running


def test_every_command_has_help(cli):
    commands = {command["name"]: command for command in cli.json("help")}
    overview = cli("--help").stdout
    assert PROMISED.keys() <= commands.keys()
    for name in commands:
        result = cli(*name.split(), "--help")
        assert result.stdout.startswith(f"usage: asonlab {name}") and result.stderr == ""
        assert f"\n  {name} " in overview
        assert all(f"\n  {option} " in result.stdout for option in PROMISED.get(name, "").split())
    assert cli(status=2).stderr == overview


def test_version(cli):
    version = cli.json("version")["version"]
    assert cli("--version").stdout == f"asonlab {version}\n"
    assert f"VERSION := {version}\n" in (ROOT / "Makefile").read_text()


def test_json_has_the_promised_shapes(lab):
    row = {"name": str, "pid": int, "out": str}
    assert_shape(lab.summary, {**row, "startup_ms": NUMBER, "discovery_ms": NUMBER})
    assert_shape(lab.cli.json("ls"), [row])
    assert_shape(
        lab.json("node ls"), [dict.fromkeys("name role domain address state".split(), str)]
    )
    assert_shape(lab.json("link ls"), [{"ends": [str], "state": str, "data_links": [[int]]}])
    assert_shape([lab.call, lab.json("call show c1"), *lab.json("call ls")], [CALL])
    port = {"port": int, "channel": int, "state": str, "neighbor": str, "remote_port": int}
    assert_shape(lab.show("w1", "ports"), [port])
    assert_shape(lab.show("w1", "cross-connects"), [{"in_port": int, "out_port": int, "call": str}])
    assert_shape(lab.show("w1", "fib"), {"g": [ROUTE]})


def test_json_of_obgp_ponni_and_protection(cli):
    lab = cli.up("line:3,model=obgp")
    assert_shape(lab.json("call add c1 p1 p2 --phases 2"), CALL)
    rows = [row for row in lab.show("t2", "wavelengths") if row["connection"]]
    keys = "as channel local_port remote_port preference".split()
    assert_shape(rows, [{**dict.fromkeys(keys, int), "setup_complete": bool}])

    lab = cli.up("ring:4,routing=ponni")
    element = {"origin": str, "level": int, "type": object, "sequence": int}
    assert_shape(lab.show("t1", "ponni"), {"leader": str, "elements": [element]})
    assert lab.show("t1", "registrations") == []

    lab = cli.up("ring:4")
    assert_shape(lab.json("call add c1 p1 p2 --protect"), {**CALL, "protection_hops": [HOP]})


STATUSES = [
    *((f"show {node} {view}", 0) for view in VIEWS.split() for node in ("alice", "wg")),
    ("wait", 0),
    ("discover", 0),
    ("sleep 0", 0),
    ("expect traffic c1", 0),
    ("expect route c1 w1 wg eg e1", 0),
    ("expect fail expect clean", 0),
    ("link set alice w1 --loss 0", 0),
    ("expect no-traffic c1", 1),
    ("expect route c1 w1 wg", 1),
    ("expect clean", 1),
    ("expect fail wait", 1),
    ("call add c1 alice bob", 2),
    ("call add c2 alice w1", 2),
    ("call show c2", 2),
    ("expect fail call add c2 alice bbo", 2),
    ("link cut alice bob", 2),
    ("show alcie ports", 2),
    ("show alice prots", 2),
    ("test title", 2),
    ("nonsense", 2),
]


def test_exit_status_and_nothing_but_json(lab):
    for line, status in STATUSES:
        result = lab.cli("--json", *line.split(), status=status)
        answer = json.loads(result.stdout)
        assert result.stderr.startswith("asonlab: ") == (status != 0), line
        if status == 2:
            assert answer["error"]["status"] == 2 and answer["error"]["reason"] in result.stderr
    result = lab.cli("exec", "--json", "alice", "--", "sh", "-c", "echo x; exit 7", status=7)
    assert json.loads(result.stdout) == {"status": 7, "output": "x\n"}
    assert 'did you mean "c1"?' in lab("call del C1", status=2).stderr


@pytest.mark.parametrize("line", ["ls", "labs", "doctor", "check keihanna", "up -h", "manual man"])
def test_commands_without_a_lab_give_json(cli, line):
    assert isinstance(cli.json(*line.split()), (list, dict))


def test_output_that_cannot_be_written_is_an_error(cli):
    with open("/dev/full", "w") as full:
        result = subprocess.run(
            cli.command("generate", "ring:3"), stdout=full, stderr=subprocess.PIPE
        )
    assert result.returncode == 3 and b"standard output cannot be written" in result.stderr


def test_which_lab_a_command_finds(cli):
    assert "no lab is running" in cli("node", "ls", status=2).stderr
    cli.up("line:1")
    assert len(cli.json("node", "ls")) == 3
    cli("up", "line:2", "--name", "other")
    assert "from: line, other" in cli("node", "ls", status=2).stderr
    chosen = {**cli.environment, "ASONLAB_LAB": "other"}
    assert len(cli.json("node", "ls", env=chosen)) == 4
    assert len(cli.json("node", "ls", "--lab", "line", env=chosen)) == 3

    cli("up", "line:1", "--name", "other", "--out", "unused", status=2)
    assert not any((cli.folder / "unused").iterdir())
    assert cli.json("down", "other") is not None
    assert [row["name"] for row in cli.json("ls")] == ["line"]


def test_a_call_that_cannot_be_placed(cli):
    lab = cli.up(TINY)
    lab("call add c1 a b")
    result = lab("call add c2 a b --json", status=1)
    call = json.loads(result.stdout)
    assert call["state"] == "failed" and call["error"]["node"] in ("a", "t")
    assert f"refused by {call['error']['node']}: {call['error']['reason']}" in result.stderr
    assert [call["name"] for call in lab.json("call ls")] == ["c1"]
    lab("call del c1")
    lab("expect clean")


def test_calls_past_the_limit_are_refused(cli):
    """The source is held still, so that every call stays under way."""
    lab = cli.up(TINY)
    source = find_process(lab, "asonlab-node", "a")
    signal.pidfd_send_signal(source.fd, signal.SIGSTOP)
    with socket.socket(socket.AF_UNIX) as control:
        control.settimeout(PATIENCE)
        control.connect(f"{cli.environment['ASONLAB_RUNTIME_DIR']}/{lab.name}.sock")
        for number in range(1, 16386):
            request = {"command": "call.add", "source": "a", "destination": "b"}
            control.sendall(
                f"{json.dumps({**request, 'id': number, 'name': f'c{number}'})}\n".encode()
            )
        answer = json.loads(control.makefile().readline())
    assert answer["id"] == 16385 and "16384" in answer["error"]["text"]


AWKWARD = '<b>&"it\'s" ]]> 東京'


def test_a_run_with_a_failing_test(cli):
    scenario = [
        "call add c1 a b",
        f"test {AWKWARD}",
        "# a comment",
        r"""exec a -- printf '<&\033\377'""",
        "test fails",
        "expect no-traffic c1",
        "call del c1",
        "test goes on",
        "expect fail call del never-added",
        "expect clean",
    ]
    path = cli.file({**TINY, "scenario": scenario})
    results = cli.json("run", path, "--out", "a dir/out", "--junit", "new/junit.xml", status=1)
    assert_shape(
        results, {"tests": [{"title": str, "passed": bool, "steps": [dict]}], "calls": [CALL]}
    )
    outcomes = [(path.stem, True), (AWKWARD, True), ("fails", False), ("goes on", True)]
    assert [(test["title"], test["passed"]) for test in results["tests"]] == outcomes
    assert (results["passed"], results["failed"]) == (3, 1)

    suite = ElementTree.parse(cli.folder / "new/junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("4", "1")
    assert [(case.get("name"), case.find("failure") is None) for case in suite] == outcomes
    assert "<&??" in suite[1].findtext("system-out")
    assert suite[2].find("failure").get("message").startswith("expect no-traffic c1: ")

    out = cli.folder / "a dir/out"
    assert results["out"] == str(out) and cli.json("ls") == []
    assert json.loads((out / "results.json").read_text()) == results
    assert {"capture.pcapng", "events.jsonl", "logs", "report.html"} < set(os.listdir(out))
    assert cli.json("check", out / "lab.json")["steps"] == len(scenario)
    line = {"frame": int, "time": NUMBER, "type": int, "message": str, "fields": dict}
    assert_shape(trace(cli, out), [{**line, "source": str, "destination": str, "protocol": str}])


def test_the_results_have_the_calls_of_a_race(cli):
    lab = json.dumps({**TINY, "scenario": ["call race east a b west b a"]})
    calls = json.loads(cli("run", "-", "--json", input=lab).stdout)["calls"]
    assert [call["name"] for call in calls] == ["east", "west"]


def test_an_earlier_run_is_never_overwritten(cli):
    out = cli.folder / "out"
    out.mkdir()
    (out / "notes").write_text("mine")
    racers = [
        cli.popen("run", "line:1", "--out", "out", stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        for _ in range(2)
    ]
    assert sorted(racer.wait(PATIENCE) for racer in racers) == [0, 2]

    def contents():
        return {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}

    before = contents()
    for command in "run", "up", "shell":
        assert "holds an earlier run" in cli(command, "line:1", "--out", "out", status=2).stderr
    assert "no JUnit report" in cli("run", "line:1", "--junit", "out/lab.json", status=2).stderr
    assert "out/notes" in cli("run", "line:1", "--out", "out/notes", status=2).stderr
    assert "cannot be written" in cli("run", "line:1", "--junit", "out", status=2).stderr
    assert contents() == before and before[out / "notes"] == b"mine"
    assert os.listdir(cli.folder) == ["out"]


def test_the_trial_reads_as_the_papers_table(cli):
    shown = cli("run", "keihanna", "--out", "out").stdout
    results = json.loads((cli.folder / "out/results.json").read_text())
    rows = [step[5:] for step in shipped_lab("keihanna")["scenario"] if step.startswith("test #")]
    assert len(rows) == 9 and len(results["calls"]) == 15
    for row, text in zip(rows, shown.split("PASS  ")[1:]):
        assert text.startswith(row + "\n")
        calls = [call for call in results["calls"] if call["test"] == row]
        assert len(calls) == (2 if "from/to" in row else 1)
        for call in calls:
            kinds = [session["kind"] for session in call["sessions"]]
            assert f"{call['setup_ms']:.1f} ms, {len(kinds)} sessions: {' '.join(kinds)}\n" in text
            assert " > ".join([call["source"], *(hop["to"] for hop in call["hops"])]) in text


def test_an_imported_graph_in_pieces_runs(cli):
    nodes = "".join(f"node [ id {i} ]" for i in range(6))
    edges = "".join(f"edge [ source {a} target {b} ]" for a, b in ["01", "01", "12", "34"])
    made = cli("import", "-", "--clients", 2, "--domains", 2, input=f"graph [{nodes}{edges}]")
    assert cli.json("run", "-", input=made.stdout)["calls"][0]["state"] == "up"
