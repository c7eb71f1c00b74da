"""`link set --metric` and `link usage`."""

import asonlab
import pytest

from harness import assert_capture_is_sound, make_lab, route_of, tshark

each_back_end = pytest.mark.parametrize("back_end", [["--virtual"], []], ids=["virtual", "real"])


def square(model="ason"):
    links = ["a t1", "t1 t2", "t2 t4", ("t1 t3", {"metric": 2}), "t3 t4", "t4 b"]
    return make_lab({"d": (model, "a:p t1:t t2:t t3:t t4:t b:p")}, links)


@each_back_end
def test_a_new_metric_is_flooded_shown_and_kept_through_a_restart(cli, back_end):
    lab = cli.up(square(), *back_end)
    ends = {lab.addresses()[node] for node in ("t2", "t4")}
    lab("call add c a b")
    changed = lab("link set t4 t2 --metric 77")
    assert (changed.stdout, changed.stderr) == ("t2--t4: up; metric 77\n", "")
    lab("wait")
    assert route_of(lab.json("call reroute c")) == "a t1 t3 t4 b"
    for command in "node kill t2", "node kill t4", "node start t2", "node start t4", "wait":
        lab(command)
    assert route_of(lab.json("call add d a b")) == "a t1 t3 t4 b"
    assert [link["metric"] for link in lab.json("link ls")] == [1, 1, 77, 2, 1, 1]
    (event,) = [event for event in lab.events() if event["event"] == "link-set"]
    assert (event["link"], event["metric"]) == ("t2--t4", 77)
    capture = lab.down()
    for field in "ospf.mpls.te_metric", "ospf.lsa.router.metric0":
        senders = tshark(capture, f"{field} == 77", "ospf.srcrouter")
        assert ends <= {sender for sender, in senders}
    assert_capture_is_sound(capture)


def test_the_kernel_routes_packets_by_a_packet_links_new_metric(start_lab):
    lab = start_lab(make_lab({"d": ("gmpls-peer", "a:p b:p c:p")}, ["a b", "a c", "c b"]))
    far = lab.addresses()["b"]
    assert " dev eth1 " in lab.exec("a", "ip", "route", "get", far).output
    lab.set_link("a", "b", metric=5)
    lab.wait()
    assert " dev eth2 " in lab.exec("a", "ip", "route", "get", far).output


def test_a_metric_out_of_range_changes_nothing(start_lab):
    lab = start_lab(square(), virtual=True)
    for options in "--metric 0", "--metric 65536", "--metric 1.5", "--metric 3 --number 2":
        with pytest.raises(asonlab.UsageError):
            lab.command(f"link set t1 t2 {options}")
    with pytest.raises(asonlab.UsageError, match="--metric"):
        lab.set_link("t1", "t2")
    assert lab.links()[1]["metric"] == 1


@each_back_end
def test_usage_counts_each_fibres_channels_and_names_their_calls(cli, back_end):
    document = square("gmpls-peer")
    document["links"].append({"ends": ["a", "b"]})
    lab = cli.up(document, *back_end)
    lab("call add c a b --protect --channel 3")
    lab("call add d b a")
    lab("node kill t1")
    lab("node kill t2")
    rows = lab.json("link usage")
    counts = [(row["channels"], row["used"]) for row in rows]
    assert counts == [(2, 2), (8, 2), (8, 2), (8, 1), (8, 1), (2, 2)]
    assert rows[1] == {
        "name": "t1--t2",
        "ends": ["t1", "t2"],
        "channels": 8,
        "used": 2,
        "calls": [{"channel": 1, "call": "d"}, {"channel": 3, "call": "c"}],
    }
    table = [line.split() for line in lab("link usage").stdout.splitlines()]
    assert table[0] == ["NAME", "CHANNELS", "USED", "CALLS"]
    assert table[2] == ["t1--t2", "8", "2", "1:d", "3:c"]


def test_usage_and_metric_beside_programs_of_the_users_own(cli):
    links = ["a t", ("t x", {"lmp": False}), ("x b", {"lmp": False})]
    document = make_lab({"d": ("gmpls-overlay", "a:p t:t x:t b:p")}, links)
    document["nodes"]["x"]["command"] = "cross_connect.py"
    document["nodes"]["b"]["command"] = "uni_client.py"
    lab = cli.up(document)
    lab("call add c a b --route t,x --channel 4")
    assert [row["calls"] for row in lab.json("link usage")] == [
        [{"channel": channel, "call": "c"}] for channel in (1, 4, None)
    ]
    assert "x runs a program of your own" in lab("link set t x --metric 3").stderr
    lab("call del c")
    assert [row["used"] for row in lab.json("link usage")] == [0, 0, 0]
