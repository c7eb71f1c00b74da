"""The package in python/. Most other tests use it too, for calls and faults."""

import concurrent.futures
import json
import os
import pickle
import re
import signal
import subprocess
import sys

import asonlab
import pytest
from harness import (
    ASONLAB,
    PATIENCE,
    ROOT,
    require_privileges,
    shipped_lab,
    small_lab,
    trace,
    wait_until,
)
from processes import Process, lab_processes, survivors

each_back_end = pytest.mark.parametrize("virtual", [False, True], ids=["real", "virtual"])


class Ring(asonlab.Topology):
    def build(self, size, **keys):
        self.add_domain("ring", "gmpls-overlay", as_=65001)
        names = [self.add_cross_connect(f"t{number}") for number in range(size)]
        self.add_path(*names, names[0], **keys)
        self.add_link(self.add_router("a"), "t0", channels=4)
        self.add_link(self.add_router("b"), "t1", channels=4)


def test_a_lab_is_built_in_code(start_lab, cli):
    topology = Ring(4, channels=1)
    topology.settings["seed"] = 9
    lab = start_lab(topology, virtual=True, settings={"links.t0--t1.srlg": [7]}, discovery="coded")
    first, second = lab.add_call("c1", "a", "b"), lab.add_call("-c2", "a", "b")
    assert (first.route, second.route) == (["a", "t0", "t1", "b"], "a t0 t3 t2 t1 b".split())
    assert (first.hops[1].source, first.hops[1].destination, first.hops[1].channel) == (
        "t0",
        "t1",
        1,
    )
    assert first.error is None and not first.protect and first.setup_ms > 0
    assert lab.calls() == [first, second] == cli.json("call", "ls")
    stored = json.loads((lab.out / "lab.json").read_text())
    assert stored["domains"]["ring"]["as"] == 65001 and stored["links"][0]["srlg"] == [7]
    assert (stored["settings"]["seed"], stored["settings"]["discovery"]) == (9, "coded")

    topology.save(cli.folder / "saved.json")
    assert cli.json("check", "saved.json", "--plain") == topology.document
    with pytest.raises(asonlab.UsageError, match="a node named a already"):
        topology.add_router("a")
    topology.add_link("a", "t9", chanels=2)
    with pytest.raises(asonlab.UsageError, match=r'links\[6\].chanels: .*did you mean "channels"'):
        start_lab(topology, virtual=True)


def test_a_lab_is_loaded_as_it_was_written(cli):
    def load(source):
        return asonlab.Topology.load(source, program=ASONLAB, env=cli.environment)

    path = cli.folder / "my lab.json"
    path.write_text("// a note\n" + json.dumps(small_lab())[:-1] + ",}", encoding="utf-16")
    assert load(path).document == small_lab()
    assert load("two-domains").document == shipped_lab("two-domains")
    assert load("ring:3").document == cli.json("generate", "ring:3")
    with pytest.raises(asonlab.UsageError, match='did you mean "keihanna"'):
        load("keihana")
    assert "neither" in cli("check", path, "--plain", "--set", "seed=1", status=2).stderr


@pytest.mark.privileged
def test_a_loaded_labs_commands_run_beside_its_file_and_its_run_goes_here(cli):
    document = small_lab()
    document["nodes"]["e"] = {"role": "external", "domain": "d", "command": "touch was-here"}
    document["links"].append({"ends": ["a", "e"]})
    (cli.folder / "labs").mkdir()
    (cli.folder / "labs/lab.json").write_text(json.dumps(document))
    topology = asonlab.Topology.load(cli.folder / "labs/lab.json", program=ASONLAB)
    with asonlab.Lab(topology, **cli.place) as lab:
        wait_until((cli.folder / "labs/was-here").exists, "the command")
    assert lab.out.parent == cli.folder / "asonlab-runs"


def test_each_exit_status_has_its_exception(start_lab, cli):
    lab = start_lab(Ring(3, channels=1), virtual=True)
    call = lab.add_call("c1", "a", "b")
    lab.add_call("c2", "a", "b")
    with pytest.raises(asonlab.CallRefusedError, match="c3 was refused") as refusal:
        lab.add_call("c3", "a", "b")
    error = pickle.loads(pickle.dumps(refusal.value))
    assert (error.status, error.call.state) == (1, "failed") and error.call.error.reason
    with pytest.raises(AssertionError, match="carries traffic") as failure:
        lab.expect_no_traffic(call)
    assert isinstance(failure.value, asonlab.RefusedError)
    with pytest.raises(asonlab.UsageError, match='did you mean "t1"'):
        lab.show("t11", "ports")
    with pytest.raises(asonlab.UsageError, match="runs no programs"):
        lab.exec("a", "true", check=False)
    assert lab.request("call show nothing").status == 2
    with pytest.raises(TypeError):
        lab.command("call del", None)

    cli.environment["ASONLAB_RUNTIME_DIR"], kept = str(cli.folder / "a/b"), dict(cli.environment)
    with pytest.raises(asonlab.MachineError, match="list of running labs"):
        start_lab("two-domains", virtual=True)
    cli.environment.update(kept)
    with pytest.raises(asonlab.ApiError, match="cannot be run"):
        asonlab.Api(program=cli.folder / "missing")
    with pytest.raises(asonlab.ApiError, match="ended with status 1"):
        asonlab.Api(program="false").command("ls")


def test_a_warning_points_at_the_script(cli):
    with pytest.warns(asonlab.LabWarning, match="silence_ms has no effect") as caught:
        asonlab.Lab("two-domains", virtual=True, silence_ms=9, **cli.place).start().stop()
    assert caught[0].filename == __file__


def test_programs_run_in_nodes(start_lab):
    lab = start_lab(small_lab())
    a, call = lab.node("a"), lab.add_call("c", "a", "b")
    assert (a.role, a.address) == ("p", lab.addresses()["a"])
    assert "1 received" in a.cmd(f"ping -c 1 -W 30 {call.destination_address}; false")
    assert a.exec("printf", "%s|", "two words", "--json", 3).output == "two words|--json|3|"
    for status in 1, 2, 3, 7:
        with pytest.raises(asonlab.ProgramError, match="said") as error:
            a.exec("sh", "-c", f"echo said >&2; exit {status}")
        assert (error.value.status, error.value.output) == (status, "said\n")
    cat = a.popen("cat", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert cat.communicate(b"\0\xff", timeout=PATIENCE)[0] == b"\0\xff"
    assert [row.neighbor for row in a.show("ports")] == ["x", "x"]


@each_back_end
def test_messages_are_objects_and_can_be_tampered_with(start_lab, cli, virtual):
    lab = start_lab("two-domains", virtual=virtual)
    lab.drop_messages("wg", "eg", "rsvp", "Path", {"session_attribute.name": "c1"}, number=1)
    lab.hold_messages("eg", "wg", "rsvp", "Resv")
    call = lab.add_call("c1", "alice", "bob", wait=False)
    [held, *_] = lab.expect_message("rsvp", "Resv", source="eg", destination="wg", call=call)
    assert (held.fate, lab.call(call).state) == ("held", "setting-up")
    lab.release_messages("eg", "wg")
    lab.expect_state(call, "up")
    lab.expect_setup(call, within_ms=PATIENCE * 1000)
    lab.expect_no_message("rsvp", "PathErr")
    with pytest.raises(asonlab.ExpectationError):
        lab.expect_no_message("rsvp", "Path", {"session_attribute.name": "c1"}, source="alice")
    with pytest.raises(asonlab.ExpectationError):
        lab.expect_message("rsvp", "Path", {"label_request.encoding": 99}, timeout=0.01)

    lab.mark()
    lab.expect_no_message("rsvp", "any", fate="dropped", keep_alives=False)
    lab.expect_message("rsvp", "any", fate="dropped", leaving="west", since_start=True, count=1)
    lab.expect_no_message("any", "any", malformed=True, since_start=True)
    lab.delete_call(call)
    assert lab.messages("rsvp", "pathtear", node="bob"), "the capture is up to date"
    first, again, *_ = lab.messages("rsvp", "Path", call=call, link=("wg", "eg"))
    assert (first.fate, again.fate, first.call, first.type) == ("dropped", None, "c1", 1)
    assert first.fields.session_attribute.name == first.field("session_attribute.name") == "c1"
    assert lab.addresses()["wg"] in first.find("record_route.hops.address")
    with pytest.raises(KeyError):
        first.field("error_spec.code")
    lab.stop()
    assert lab.messages() == trace(cli, lab.out) and lab.report().stat().st_size > 0


def test_calls_are_steered_and_their_channels_counted(start_lab):
    lab = start_lab(Ring(4), virtual=True)
    round_about = ["t0", "t3", "t2", "t1"]
    call = lab.add_call("named", "a", "b", route=round_about, channel=5, egress_channel=2)
    assert call.route[1:-1] == round_about == call.strict_route and call.strict_channel == 5
    assert [hop.channel for hop in call.hops[1:]] == [5, 5, 5, 2]
    usage = {link.name: link for link in lab.link_usage()}
    assert (usage["t0--t1"].used, usage["t1--t2"].used, usage["t1--t2"].channels) == (0, 1, 8)
    assert [(each.channel, each.call) for each in usage["t1--t2"].calls] == [(5, "named")]
    assert lab.set_link("t0", "t1", metric=100)[0].metric == 100
    lab.wait()
    assert lab.add_call("dearer", "a", "b").route[1:-1] == round_about
    assert lab.reroute_call("dearer", route=["t0", "t1"]).route == ["a", "t0", "t1", "b"]
    with pytest.warns(asonlab.LabWarning, match="--phases has no effect"):
        lab.add_call("idle", "a", "b", phases=2)


def test_a_virtual_lab_is_stepped_through(start_lab):
    lab = start_lab(small_lab(), virtual=True)
    lab.add_call("c", "a", "b", wait=False)
    paths = [(m.source, m.destination) for m in lab.step(3) if m.message == "Path"]
    assert paths[0] == ("a", "x") and len(lab.step(protocol="rsvp", timeout=1)) == 1


@each_back_end
def test_events_are_objects_and_can_be_waited_for(start_lab, virtual):
    lab = start_lab(small_lab(), virtual=virtual)
    with lab.subscribe() as events, lab.subscribe() as all_events:
        lab.add_call("c", "a", "b")
        assert [event.call for event in events.take() if event.name == "call-up"] == ["c"]
        lab.cut_link("x", "b", plane="data")
        fault = events.wait_for("fault", node="x", timeout=PATIENCE)
        assert fault.neighbor == "b" and [fault] == lab.events("fault", node="x")
        with pytest.raises(asonlab.ExpectationError, match="no fault node=a within 0.05 s"):
            events.wait_for("fault", node="a", timeout=0.05)
        lab.stop()
        assert {"call-up", "fault", "lab-stop"} <= {event.name for event in all_events}
        with pytest.raises(asonlab.ExpectationError, match="before the events ended"):
            events.wait_for("call-up")


def test_requests_overlap_and_threads_share_a_lab(start_lab):
    lab = start_lab(Ring(3))
    added = lab.submit_all([f"call add c{number} a b" for number in range(4)])
    assert [each.result()["state"] for each in added] == ["up"] * 4
    waiting = lab.submit("expect state c0 down")
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        names = [f"c{number % 4}" for number in range(100)]
        assert [call.name for call in pool.map(lab.call, names)] == names
    with pytest.raises(TimeoutError):
        waiting.result(timeout=0.01)
    lab.cut_link("a", "t0")
    assert waiting.result()["state"] == "down" and waiting.done()


def test_a_lab_stops_with_its_block_and_one_that_was_joined_does_not(cli):
    lab = asonlab.Lab("two-domains", virtual=True, name="mine", **cli.place)
    with pytest.raises(asonlab.UsageError, match="has not started"):
        lab.calls()
    with pytest.raises(ZeroDivisionError), lab:
        supervisor, unfinished = Process(lab.pid), lab.api.submit("view --port 0")
        with asonlab.Lab.attach(**cli.place) as joined:
            joined.add_call("c", "alice", "bob")
        assert [call.name for call in lab.calls()] == ["c"] and unfinished.result()["url"]
        with pytest.raises(asonlab.UsageError, match="Those that run: mine"):
            asonlab.Lab.attach("yours", **cli.place)
        1 / 0
    assert supervisor.has_ended() and lab.events()[-1].name == "lab-stop"
    with pytest.raises(asonlab.UsageError, match="has been stopped"):
        lab.calls()


def test_stopping_a_lab_that_has_died_spares_another_of_its_name(start_lab, cli):
    lab = start_lab("two-domains", virtual=True, name="mine")
    os.kill(lab.pid, signal.SIGKILL)
    wait_until(lambda: cli.json("ls") == [])
    cli.up("two-domains", "--virtual", "--name", "mine")
    lab.stop()
    assert len(cli.json("ls")) == 1


def test_paths_follow_the_scripts_directory(cli, monkeypatch):
    with asonlab.Api(program=ASONLAB, env=cli.environment) as api:
        monkeypatch.chdir(cli.folder)
        assert api.command("check", cli.file(small_lab()).name)["valid"]


def python(cli, *arguments, **more):
    environment = {**cli.environment, "PYTHONPATH": str(ROOT / "python")}
    environment["ASONLAB_PROGRAM"] = str(ASONLAB)
    command = [sys.executable, "-B", *arguments]
    more = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, **more}
    return subprocess.Popen(command, cwd=cli.folder, env=environment, **more)


HANGS = """
import asonlab, os, sys
lab = asonlab.Lab("line:1").start()
lab.add_call("c", "p1", "p2")
if os.fork() == 0:
    sys.stdin.read()
    sys.exit()
waiting = lab.submit("expect state c down --timeout 600")
print(lab.pid, flush=True)
with lab:
    waiting.result()
"""


@pytest.mark.privileged
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_the_lab_ends_however_the_script_does_though_its_child_lives_on(cli, how):
    with python(cli, "-c", HANGS, stdin=subprocess.PIPE) as script:
        processes = lab_processes(int(script.stdout.readline()))
        script.send_signal(how)
        assert script.wait(PATIENCE) == -how
        if how != signal.SIGINT:
            wait_until(lambda: not survivors(processes), "the lab to end")
        assert survivors(processes) == [] and cli.json("ls") == []


def test_a_lab_that_is_never_stopped_ends_with_the_script(cli):
    script = python(
        cli, "-W", "error", "-c", "import asonlab; l = asonlab.Lab('line:1', virtual=True).start()"
    )
    assert script.communicate(timeout=PATIENCE)[0] == "" and cli.json("ls") == []


def test_a_script_hands_its_lab_to_the_shell(cli):
    text = """if True:
        import asonlab
        with asonlab.Lab("line:1", virtual=True) as lab:
            print(lab.shell(), lab.call("typed").state)"""
    script = python(cli, "-c", text, stdin=subprocess.PIPE)
    assert script.communicate("call add typed p1 p2\n", timeout=PATIENCE)[0].endswith("\n0 up\n")


def examples(language):
    page = (ROOT / "docs/guides/python.md").read_text()
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("text", examples("python"), ids=range(len(examples("python"))))
def test_the_manuals_examples_print_what_their_comments_say(cli, text):
    if "virtual=True" not in text:
        require_privileges()
    (cli.folder / "example.py").write_text(text)
    runner = "-m pytest -p no:asonlab -p asonlab.pytest_plugin" if "def test_" in text else ""
    script = python(cli, *runner.split(), "example.py")
    output = script.communicate(timeout=PATIENCE)[0]
    assert script.returncode == 0 and cli.json("ls") == [], output
    assert runner or output.splitlines() == re.findall(r"print\(.*# (.*)", text) != []


def test_the_manuals_dialogue_with_the_api(cli):
    [text] = examples("sh")[1:]
    environment = {**cli.environment, "PATH": f"{ASONLAB.parent}:{os.environ['PATH']}"}
    output = subprocess.check_output(["sh", "-ec", text], cwd=cli.folder, env=environment)
    found = {each["id"]: each for each in map(json.loads, output.splitlines()[2:])}
    for shown in map(json.loads, examples("text")[0].splitlines()):
        assert found[shown["id"]] == shown


USES_FIXTURES = """
import pytest

@pytest.mark.lab("two-domains", seed=3)
def test_passes(lab):
    lab.expect_traffic(lab.add_call("c", "alice", "bob"))

def test_fails(start_lab):
    first, second = start_lab("line:1"), start_lab("line:1")
    assert first.virtual and first.name != second.name
    first.add_call("c", "p1", "p2")
    first.expect_clean()

def test_lacks_a_mark(lab):
    pass

def test_nothing_is_left():
    import asonlab
    assert asonlab.Api().command("ls") == []
"""


def test_the_fixtures(cli):
    (cli.folder / "test_it.py").write_text(USES_FIXTURES)
    options = "-p no:asonlab -p asonlab.pytest_plugin --virtual-labs --strict-markers".split()
    output = python(cli, "-m", "pytest", "--basetemp=t", *options).communicate(timeout=PATIENCE)[0]
    assert "1 failed, 2 passed, 1 error" in output, output
    assert "holds c" in output and "The files of lab line are in" in output
    assert "needs a mark such as" in output
