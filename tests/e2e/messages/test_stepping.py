"""`step` and `call add --no-wait`."""

import pytest
from harness import make_lab, refused, shipped_lab, small_lab

ROUTE = ["alice", "w1", "wg", "eg", "e1", "bob"]


def test_a_set_up_is_walked_through_a_message_at_a_time(start_lab):
    lab = start_lab("two-domains", virtual=True)
    lab.add_call("c1", "alice", "bob", wait=False)
    for reached, (near, far) in enumerate(zip(ROUTE, ROUTE[1:]), 2):
        [path] = lab.command("step --protocol rsvp")
        assert (path["source"], path["destination"], path["message"]) == (near, far, "Path")
        assert [node for node in ROUTE if lab.show(node, "sessions")] == ROUTE[:reached]
        assert lab.call("c1").state == "setting-up"
    resvs = lab.command("step 5 --protocol rsvp")
    assert [(m["destination"], m["message"], m["call"]) for m in resvs] == [
        (node, "Resv", "c1") for node in reversed(ROUTE[:-1])
    ]
    lab.expect_state("c1", "up", timeout=0.01)


def test_steps_give_every_message_once_however_they_are_cut(start_lab):
    """Flooding makes several messages arrive at one instant."""
    walks = []
    for sizes in [1] * 24, [24], [5, 1, 18]:
        lab = start_lab("keihanna", virtual=True, seed=5)
        start = lab.command("mark")["frame"]
        lab.add_call("c1", "ntt-ason-p", "kddi-gmpls-p", wait=False)
        walks.append([dict(line) for size in sizes for line in lab.step(size)])
    assert walks[0] == walks[1] == walks[2]

    walk, last = walks[0], walks[0][-1]["arrived"]
    times = [line["arrived"] for line in walk]
    assert times == sorted(times) and len(set(times)) < len(times)
    assert all(line["arrived"] > line["epoch"] for line in walk)
    traced = {m.frame: dict(m) for m in lab.messages(keep_alives=False) if m.frame > start}
    assert all(line == {**traced[line["frame"]], "arrived": line["arrived"]} for line in walk)
    due = {n for n, m in traced.items() if m["epoch"] < last - 0.0002 and "Ack" not in m["message"]}
    assert due <= {line["frame"] for line in walk}
    assert not any("Ack" in line["message"] or line["keep_alive"] for line in walk)


def test_stepping_changes_nothing_in_the_lab(start_lab):
    captures = []
    for steps in 0, 12:
        lab = start_lab("two-domains", virtual=True, seed=3)
        lab.add_call("c1", "alice", "bob", wait=False)
        for _ in range(steps):
            lab.step()
        lab.expect_message("rsvp", "Hello", source="bob")
        lab.stop()
        captures.append(lab.capture.read_bytes())
    assert captures[0] == captures[1]


def test_a_lost_message_does_not_arrive_and_a_held_one_does(start_lab):
    lab = start_lab(small_lab(), virtual=True)
    lab.drop_messages("a", "x", "rsvp", "Path")
    lab.hold_messages("x", "b", "rsvp", "Path")
    lab.add_call("c1", "a", "b", wait=False)
    [again] = lab.step()
    assert again.frame == lab.messages("rsvp", "Path")[1].frame
    lab.release_messages("x", "b")
    [held] = lab.command("step --protocol rsvp")
    assert (held["destination"], held["fate"]) == ("b", "held")


def test_a_step_ends_when_nothing_comes_and_needs_no_capture(start_lab):
    lab = start_lab(small_lab(), virtual=True, tap="none")
    assert "no message arrived in 2 s" in refused(lab, "step --timeout 2").reason
    lab.add_call("c1", "a", "b", wait=False)
    answer = refused(lab, "step 9 --protocol rsvp --timeout 1")
    assert [line["message"] for line in answer.result] == ["Path", "Path", "Resv", "Resv"]


def test_the_command_line_prints_each_message(cli):
    lab = cli.up(small_lab(), "--virtual")
    assert "setting-up" in lab("call add c1 a b --no-wait").stdout
    assert "a > x, rsvp Path: " in lab("step").stdout


def test_a_real_lab_cannot_be_stepped(cli, start_lab):
    assert "--virtual" in refused(start_lab(small_lab()), "expect fail step", status=2).reason
    result = cli("run", cli.file(small_lab(scenario=["step"])), status=2)
    assert "scenario[0]" in result.stderr and "--virtual" in result.stderr


def test_a_call_that_was_not_waited_for_may_fail(start_lab):
    lab = start_lab(small_lab(), virtual=True)
    lab.cut_link("x", "b")
    lab.wait()
    assert lab.add_call("c1", "a", "b", wait=False).state == "setting-up"
    assert lab.expect_state("c1", "failed").error.reason
    lab.expect_clean()


def test_a_teardown_is_walked_through_too(start_lab):
    lab = start_lab(small_lab(), virtual=True)
    lab.add_call("c1", "a", "b")
    assert lab.delete_call("c1", wait=False) == []
    walk = [(m["source"], m["message"]) for m in lab.command("step 6 --protocol rsvp")]
    assert walk == list(zip("axbxax", ["Path", "Path", "Resv", "Resv", "PathTear", "PathTear"]))
    lab.wait()
    lab.expect_clean()


@pytest.mark.parametrize("model", ["ason", "gmpls-peer", "obgp"])
def test_a_call_that_is_not_waited_for_can_be_given_up_at_any_moment(start_lab, model):
    domains = {"w": (model, "a:p x:gateway"), "e": (model, "y:gateway b:p")}
    lab = start_lab(make_lab(domains, ["a x", "x y", "y b"]), virtual=True)
    taken = lab.add_call("timed", "a", "b").setup_ms
    lab.delete_call("timed")
    for moment in range(42):
        lab.wait()
        lab.add_call("c1", "a", "b", wait=False)
        lab.sleep(moment / 40 * taken / 1000)
        assert lab.delete_call("c1") == [], moment
        lab.sleep(1)
        lab.expect_clean()
        assert lab.calls() == []


@pytest.mark.parametrize("virtual", [True, False], ids=["virtual", "real"])
def test_a_call_has_failed_only_when_it_has_left_nothing(start_lab, virtual):
    document = shipped_lab("two-domains")
    document["links"][4]["channels"] = 1
    lab = start_lab(document, virtual=virtual)
    lab.add_call("c1", "alice", "bob")
    for _ in range(3):
        lab.add_call("c2", "alice", "bob", wait=False)
        lab.expect_state("c2", "failed")
    lab.delete_call("c1")
    lab.expect_clean()
