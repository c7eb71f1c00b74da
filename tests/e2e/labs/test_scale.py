"""Labs that pass the kernel's default limits, or that need several Open vSwitch instances."""

import collections
import json
import os
import pathlib
import re
import resource

import pytest
from harness import make_lab, tshark
from processes import lab_processes

NEIGHBOUR_TABLE_SIZE = 1024
GROUPS_PER_SOCKET = 20
SPOKES = 26
PARALLEL_LINKS = 5

SHARED_SETTINGS = [
    "fs/file-max",
    "kernel/pty/max",
    "net/core/netdev_max_backlog",
    "net/core/optmem_max",
    "net/core/rmem_max",
    "net/core/wmem_max",
    "net/ipv4/igmp_max_memberships",
    "net/ipv4/ip_forward",
    "net/ipv4/neigh/default/gc_thresh3",
]


def host_settings():
    paths = [pathlib.Path("/proc/sys", name) for name in SHARED_SETTINGS]
    return {path: path.read_text() for path in paths if path.exists()}


def limit_files(soft, hard=resource.getrlimit(resource.RLIMIT_NOFILE)[1]):
    return lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))


@pytest.fixture(scope="module")
def star(module_start_lab):
    """A hub with 130 interfaces."""
    spokes = [f"s{i}" for i in range(SPOKES)]
    nodes = " ".join(f"{name}:t" for name in ["hub", *spokes])
    links = [(f"hub {name}", {"channels": 1}) for name in spokes] * PARALLEL_LINKS
    before = host_settings()
    lab = module_start_lab(make_lab({"core": ("ason", nodes)}, links))
    lab.settings_before = before
    return lab


def test_no_neighbour_counts_against_the_kernels_shared_table(star):
    states = collections.Counter()
    for node in star.addresses():
        for entry in json.loads(star.exec(node, "ip", "-j", "neigh", "show", "nud", "all").output):
            states.update(entry["state"])
    assert states.keys() == {"PERMANENT"}
    assert states["PERMANENT"] > NEIGHBOUR_TABLE_SIZE


def test_a_node_joins_more_groups_than_a_socket_may_by_default(star):
    groups = star.exec("hub", "ip", "maddress").output.split()
    assert groups.count("224.0.0.5") == SPOKES * PARALLEL_LINKS > GROUPS_PER_SOCKET
    events = [event for event in star.events() if event["event"] == "ospf-neighbor"]
    states = {event["interface"]: event["state"] for event in events if event["node"] == "hub"}
    assert list(states.values()) == ["Full"] * SPOKES * PARALLEL_LINKS


def test_the_hosts_settings_stay_as_they_were(star):
    assert host_settings() == star.settings_before


def test_a_lab_opens_more_files_than_the_soft_limit(cli):
    summary = cli.json("up", "ring:20", preexec_fn=limit_files(32))
    assert len(list(pathlib.Path(f"/proc/{summary['pid']}/fd").iterdir())) > 32


def test_a_lab_that_cannot_fit_is_refused_before_it_starts(cli):
    result = cli("up", "ring:200", status=3, preexec_fn=limit_files(256, 256))
    assert "open files" in result.stderr and "ulimit -Hn" in result.stderr
    assert cli.json("ls") == []
    assert list(cli.folder.rglob("events.jsonl")) == []


def test_one_huge_domain_is_refused_for_its_databases(cli):
    """4,000 routers would each hold 40,000 LSAs. The limit on files keeps it from ever starting."""
    if os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") > 48 << 30:
        pytest.skip("it might fit this machine")
    result = cli("up", "random:3990,degree=8,channels=1", status=3, preexec_fn=limit_files(99, 99))
    assert int(re.search(r"need about (\d+) MiB of memory", result.stderr)[1]) > 48 << 10


def test_a_call_crosses_instances_and_the_capture_misses_nothing(start_lab):
    lab = start_lab("line:60,clients=2,channels=2", tap="control")
    processes = lab_processes(lab.pid)
    assert sum(process.words[:1] == ["ovs-vswitchd"] for process in processes) > 3
    assert len(lab.add_call("c1", "p1", "p2").hops) == 61
    lab.expect_traffic("c1")

    # What the kernel has counted out of each IPCC so far must be in the capture, with later Hellos.
    sent = {}
    for node in lab.addresses():
        for link in json.loads(lab.exec(node, "ip", "-j", "-s", "link").output):
            if link["ifname"].startswith("ipcc"):
                sent[link["address"]] = link["stats64"]["tx"]["packets"]
    assert lab.command("down")["dropped"] == 0
    captured = collections.Counter(row[0] for row in tshark(lab.capture, "!vlan", "eth.src"))
    assert len(sent) == 2 * 61 and min(sent.values()) > 0
    assert {mac: count for mac, count in sent.items() if captured[mac] < count} == {}


@pytest.mark.parametrize("seed", range(1, 4))
def test_the_first_packet_arrives_while_the_kernel_is_behind_with_its_links(start_lab, seed):
    """Hundreds of new interfaces queue for the kernel's attention, and a veth is mute till then."""
    lab = start_lab(f"random:100,domains=2,clients=2,seed={seed}", tap="control")
    lab.add_call("c1", "p1", "p2")
    assert lab.command("expect traffic c1")["attempts"] == 1
