"""The external role, and our OSPF and BGP against FRR and BIRD."""

import json
import os
import pathlib
import re
import shutil
import subprocess
import tempfile

import asonlab
import pytest

from harness import (
    ROOT,
    assert_capture_is_sound,
    final_capture,
    make_lab,
    shipped_lab,
    tshark,
    wait_until,
)
from processes import find_process
from users import AS_NOBODY, OPEN_TUN, needs_root, run_script

LOW, HIGH = "10.0.0.1", "10.200.0.1"  # router IDs below and above ours: the higher is master


class Frr:
    name = "frr"
    installed = os.path.exists("/usr/lib/frr/zebra")

    def __init__(self, lab, node):
        self.lab, self.node = lab, node

    def ask(self, command):
        return self.lab.exec(self.node, "vtysh", "-c", command, check=False).output

    def ask_json(self, command):
        text = self.ask(f"{command} json")
        return json.loads(text) if text.startswith("{") else {}

    def is_full(self):
        return "Full" in self.ask("show ip ospf neighbor")

    def lsas(self):
        row = r"^([\d.]+) +([\d.]+) +(\d+) 0x(\w{8}) 0x(\w{4})"
        return instances(re.findall(row, self.ask("show ip ospf database"), re.M))

    def bgp_prefixes(self):
        return set(self.ask_json("show ip bgp").get("routes", {}))


class Bird(Frr):
    name = "bird"
    installed = shutil.which("bird", path="/usr/sbin:/usr/local/sbin")

    def ask(self, command):
        return self.lab.exec(self.node, "birdc", command, check=False).output

    def is_full(self):
        return "Full" in self.ask("show ospf neighbors")

    def lsas(self):
        row = r"^ \w{4} +([\d.]+) +([\d.]+) +(\w{8}) +(\d+) +(\w{4})"
        rows = re.findall(row, self.ask("show ospf lsadb"), re.M)
        return instances((id, router, age, seq, sum) for id, router, seq, age, sum in rows)

    def bgp_prefixes(self):
        return set(re.findall(r"^([\d./]+) ", self.ask("show route where source = RTS_BGP"), re.M))


def instances(rows):
    return {
        (id, router, int(sequence, 16), int(checksum, 16))
        for id, router, age, sequence, checksum in rows
        if int(age) < 3600
    }


def our_lsas(lab, node):
    fields = ("id", "advertising_router", "age", "sequence", "checksum")
    return instances([row[field] for field in fields] for row in lab.show(node, "lsdb"))


def neighbor_state(lab, node, protocol, neighbor):
    rows = lab.show(node, "neighbors")
    states = [r["state"] for r in rows if (r["protocol"], r["neighbor"]) == (protocol, neighbor)]
    return states[0] if states else None


def start(start_lab, router, document):
    if not router.installed:
        pytest.skip(f"{router.name} is not installed")
    return start_lab(document)


def restart(lab, *nodes):
    for node in nodes:
        lab.kill_node(node)
        lab.start_node(node)


def eventually(lab, expectation):
    """A stock router paces its LSAs and its route computations, and `wait` cannot see that."""
    wait_until(lambda: lab.request(expectation).status == 0, expectation)


@pytest.mark.parametrize("router", [Frr, Bird], ids=lambda router: router.name)
def test_a_stock_router_shares_our_database_as_master_and_as_slave(start_lab, router):
    document = make_lab(
        {"d": ("gmpls-overlay", "low:external high:external t1:t t2:t")},
        ["low t1", "high t2", ("t1 t2", {"metric": 7, "srlg": [5]})],
    )
    for node, address in (("low", LOW), ("high", HIGH)):
        document["nodes"][node].update(command=f"start-{router.name}", wait=True, address=address)
    lab = start(start_lab, router, document)
    addresses = lab.addresses()
    routers = [router(lab, "low"), router(lab, "high")]

    def check_agreement():
        wait_until(lambda: all(stock.is_full() for stock in routers), "Full")
        wait_until(
            lambda: routers[0].lsas() == our_lsas(lab, "t1") == routers[1].lsas(), "the same LSAs"
        )
        assert {lsa[1] for lsa in routers[0].lsas()} == set(addresses.values())
        eventually(lab, "expect reach low ping high")

    assert neighbor_state(lab, "t1", "ospf", "low") == "Full"
    assert neighbor_state(lab, "t2", "ospf", "high") == "Full"
    check_agreement()
    restart(lab, "low", "t2")
    lab.wait()
    check_agreement()
    for node in ("t1", "t2"):
        assert "ospf.rejected_lsas" not in lab.show(node, "counters")

    capture = final_capture(lab)
    assert_capture_is_sound(capture)
    leading = "ospf.dbd.ms == 1 && ospf.dbd.i == 0"
    assert set(tshark(capture, leading, "frame.interface_name", "ospf.srcrouter")) >= {
        ("low--t1", addresses["t1"]),
        ("high--t2", HIGH),
    }


@pytest.mark.parametrize("router", [Frr, Bird], ids=lambda router: router.name)
def test_a_stock_router_keeps_a_bgp_session_through_restarts(cli, start_lab, router):
    document = make_lab(
        {"ours": ("ason", "alice:p gw:gateway"), "theirs": ("ason", "stock:external")},
        ["alice gw", "gw stock"],
        settings={"time_scale": 30},
    )
    document["nodes"]["stock"].update(command=f"start-{router.name}", wait=True)
    document["domains"]["ours"]["as"] = 4200000001
    lab = start(start_lab, router, document)
    stock = router(lab, "stock")
    hosts = {name: f"{address}/32" for name, address in lab.addresses().items()}

    def learned():
        return {route["prefix"] for route in lab.show("gw", "bgp") if route["from"] == "stock"}

    def check_exchange():
        wait_until(lambda: learned() == {hosts["stock"]}, "the stock router's route")
        wait_until(lambda: stock.bgp_prefixes() >= {hosts["alice"], hosts["gw"]}, "our routes")

    check_exchange()
    lab.kill_node("stock")
    wait_until(lambda: not learned(), "the route to go")
    lab.start_node("stock")
    check_exchange()
    lab.kill_node("gw")
    wait_until(lambda: hosts["alice"] not in stock.bgp_prefixes(), "our routes to go")
    lab.start_node("gw")
    check_exchange()

    # The hold time is three KEEPALIVEs, so the session outlives it on KEEPALIVEs alone.
    def messages_since_open():
        lines = cli("trace", lab.out, "--protocol", "bgp", "--json").stdout.splitlines()
        rows = [json.loads(line)["message"] for line in lines]
        return rows[::-1].index("OPEN")

    wait_until(lambda: messages_since_open() > 16, "KEEPALIVEs")
    assert neighbor_state(lab, "gw", "bgp", "stock") == "established"
    assert_capture_is_sound(final_capture(lab))


def test_frr_reads_our_te_lsas_and_routes_over_a_forwarding_adjacency(start_lab):
    document = shipped_lab("frr")
    document["links"][1]["metric"] = 42
    document["links"][0]["metric"] = 17
    lab = start(start_lab, Frr, document)
    frr, addresses = Frr(lab, "frr"), lab.addresses()

    def theirs():
        return [link for link in lab.show("far", "ted")["links"] if link["router"] == "frr"]

    (link,) = wait_until(theirs, "FRR's TE link")
    assert (link["neighbor"], link["metric"]) == ("west", 17)

    printed = frr.ask(f"show ip ospf database opaque-area adv-router {addresses['west']}")
    assert f"Router-Address: {addresses['west']}" in printed
    assert f"Link-ID: {addresses['t1']}" in printed
    assert "Traffic Engineering Metric: 42" in printed

    lab.expect_no_reach("frr", "data", "far")
    lab.add_call("fa", "west", "east")
    eventually(lab, "expect reach frr data far")
    assert addresses["far"] in lab.exec("frr", "ip", "route", "show", "proto", "ospf").output
    lab.delete_call("fa")
    lab.expect_no_reach("frr", "data", "far")
    frames = tshark(final_capture(lab), "udp && !lmp && !icmp", "frame.interface_name")
    assert {name for (name,) in frames} == {
        "frr--west",
        "west--t1 fibre",
        "t1--east fibre",
        "east--far",
    }


@needs_root
@pytest.mark.skipif(not os.environ.get("ASONLAB_LONG"), reason="ASONLAB_LONG is not set")
@pytest.mark.parametrize("name", ["frr", "bird"])
def test_an_ordinary_user_runs_the_installed_lab(name):
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        subprocess.run(["make", "-sC", ROOT, "install", f"PREFIX={folder}/usr"], check=True)
        script = f"{OPEN_TUN}; {AS_NOBODY} usr/bin/asonlab run {name}"
        result = run_script(pathlib.Path(folder), script)
        assert result.returncode == 0, result.stdout + result.stderr


def lab_with(command, **keys):
    document = make_lab(
        {"d": ("gmpls-peer", "mine:external p:p gw:gateway"), "e": ("ason", "other:gateway")},
        [("mine p", {"metric": 3}), "p gw", "mine other"],
    )
    document["nodes"]["mine"].update(command=command, **keys)
    return document


def test_a_command_is_told_its_links_and_ends_with_its_node(cli, start_lab):
    script = "env | grep -A1 ^ASONLAB_; pwd; touch /run/mark; setsid sleep 4321 & echo finished"
    lab = start_lab(lab_with(script))
    log = lab.out / "logs" / "mine.log"
    wait_until(lambda: "finished" in log.read_text(), "the command")
    addresses, text = lab.addresses(), log.read_text()
    assert f"ASONLAB_ADDRESS={addresses['mine']}\n" in text and "ASONLAB_AS=64512\n" in text
    assert f"=eth1 100.64.0.1 ospf 3 p 100.64.0.2 {addresses['p']} 64512\n" in text
    assert f"\neth2 100.64.0.9 bgp 1 other 100.64.0.10 {addresses['other']} 64513\n" in text
    assert f"\n{cli.folder}\n" in text
    lab.exec("mine", "test", "-e", "/run/mark")
    assert lab.exec("p", "test", "-e", "/run/mark", check=False).status == 1
    lab.exec("mine", "ping", "-c", "1", "-W", "30", "100.64.0.2")

    daemon = wait_until(lambda: find_process(lab, "sleep", "4321"), "the daemon")
    lab.kill_node("mine")
    assert daemon.has_ended()
    lab.start_node("mine")
    wait_until(lambda: log.read_text().count("finished") == 2, "the command to run again")
    with pytest.raises(asonlab.RefusedError, match="external"):
        lab.show("mine", "lsdb")


def test_a_command_that_fails_is_reported(cli):
    result = cli("up", cli.file(lab_with(["no-such-router", "-f"], wait=True)), status=1)
    assert "node mine crashed" in result.stderr and "cannot run no-such-router" in result.stderr


def test_an_awaited_node_that_stays_silent_is_named(cli):
    cli.environment["ASONLAB_PATIENCE_S"] = "2"
    result = cli("up", cli.file(lab_with("true", wait=True)), status=1)
    assert "p is waiting for an OSPF adjacency on eth1" in result.stderr
