"""Labs on kernels that refuse things, and what `doctor` says of them."""

import json
import os
import pathlib
import re
import subprocess

import pytest
from harness import CHECKSUM_OPTIONS, PATIENCE, ROOT, assert_capture_is_sound, make_lab, tshark
from processes import find_process
from users import AS_NOBODY, OPEN_TUN, needs_root, run_script

# The shim's names for what a lab does without, and the lab's own in its logs.
TUNING = {
    "IFLA_TXQLEN": "IFLA_TXQLEN",
    "IFLA_NUM_TX_QUEUES": "IFLA_NUM_TX_QUEUES",
    "NETLINK_CAP_ACK": "NETLINK_CAP_ACK",
    "NETLINK_EXT_ACK": "NETLINK_EXT_ACK",
    "SO_RCVBUFFORCE": "SO_RCVBUFFORCE",
    "SO_RCVBUF": "SO_RCVBUF",
    "PACKET_RX_RING": "PACKET_RX_RING",
    "IP_TOS": "IP_TOS",
    "IP_MTU_DISCOVER": "IP_MTU_DISCOVER",
    "TCP_NODELAY": "TCP_NODELAY",
    "TUNSETPERSIST": "TUNSETPERSIST",
    "SIOCETHTOOL": "ETHTOOL_STXCSUM",
    "disable_ipv6": "net.ipv6.conf.default.disable_ipv6",
    "igmp_link_local_mcast_reports": "net.ipv4.igmp_link_local_mcast_reports",
    "igmp_max_memberships": "net.ipv4.igmp_max_memberships",
    "setpriority": "the taps' priority",
    "setrlimit": "RLIMIT_NOFILE",
    "pidfd_getfd": "pidfd_getfd",
    "pidfd_open": "pidfd_open",
}

# What a lab cannot start without, and what the error must say.
NEEDED = {
    "veth": r"make a veth pair \(device \S+, MTU 1500\).*\"Unknown device type\".*modprobe",
    "macvlan": r"switch ipcc1: cannot make a macvlan \(device \w+, MTU 1500, on bus\).*modprobe",
    "IFLA_MTU": r"\(device line, MTU 1508\).*says \"mtu greater than device maximum\"",
    "RTM_NEWLINK": r"make a veth pair",
    "RTM_SETLINK": r"switch \w+: cannot raise a device \(device line",
    "RTM_GETLINK": r"read a device's state \(device \S+\)",
    "RTM_NEWADDR": r"node stock: cannot add an address \(device lo, address [\d.]+\)",
    "RTM_NEWNEIGH": r"node stock: cannot add a neighbour \(device eth1, address [\d.]+\)",
    "RTM_NEWRULE": r"policy routing \(priority \d+, table \d+\).*CONFIG_IP_MULTIPLE_TABLES",
    "TUNSETIFF": r"cannot make the tap device",
    "IP_PKTINFO": r"IP_PKTINFO to 1",
    "IP_RECVTTL": r"IP_RECVTTL to 1",
    "IP_MULTICAST_LOOP": r"IP_MULTICAST_LOOP to 0",
    "IP_ADD_MEMBERSHIP": r"cannot join AllSPFRouters",
    "SO_MARK": r"SO_MARK to 1",
    "PR_SET_PDEATHSIG": r"cannot set PR_SET_PDEATHSIG",
    "PR_SET_CHILD_SUBREAPER": r"node stock: cannot set PR_SET_CHILD_SUBREAPER",
}

# These come after the start or another refusal, or matter only if the value is not right already.
OTHERS = """RTM_NEWROUTE RTM_DELROUTE RTM_DELRULE RTM_DELADDR RTM_DELNEIGH SO_BINDTODEVICE
    RTM_GETROUTE RTM_GETRULE SIOCGIFADDR SIOCGIFINDEX TIOCGWINSZ
    PACKET_FANOUT ip_forward rp_filter arp_ignore""".split()

LAB = make_lab(
    {
        "west": ("gmpls-peer", "stock:external alice:p wg:gateway"),
        "east": ("ason", "eg:gateway bob:p"),
    },
    ["stock alice", "alice wg", ("wg eg", {"delay_ms": 1}), "eg bob"],
    scenario=[
        "call add c1 alice bob",
        "expect traffic c1",
        "call del c1",
        "expect no-traffic c1",
        "expect clean",
    ],
)


class Kernel:
    """Runs commands under tests/e2e/shim/refuse.c."""

    def __init__(self, cli):
        self.cli = cli
        self.log = cli.folder / "requests"
        self.log.touch()
        self.out = cli.folder / "out"
        shim = ROOT / "build" / "refuse.so"
        assert shim.exists(), "run `make test-programs`"
        cli.environment.update(LD_PRELOAD=str(shim), SHIM_LOG=str(self.log), TMPDIR=str(cli.folder))

    def refuse(self, *names):
        self.cli.environment["SHIM_REFUSE"] = f" {' '.join(names)} "

    def run(self, lab, status=0):
        return self.cli("run", self.cli.file(lab), "--out", self.out, status=status)

    def requests(self, kinds="+-"):
        return {line[1:] for line in self.log.read_text().splitlines() if line[0] in kinds}

    def logged_refusals(self):
        logs = "".join(path.read_text() for path in self.out.glob("logs/*.log"))
        return set(re.findall(r"refused tuning, ([^:]+):", logs))


@pytest.fixture
def kernel(cli):
    return Kernel(cli)


def checks(cli, status):
    return {row["check"]: row for row in cli.json("doctor", status=status)}


def test_each_request_is_known_to_be_needed_or_tuning_and_doctor_makes_them_all(cli, kernel):
    checks(cli, 0)
    by_doctor = kernel.requests()
    for lab in "keihanna", "peer-model", "obgp-carleton", "poar-mpls":
        cli("run", lab)
    cli("run", cli.file({**LAB, "scenario": ["node kill alice", "node start alice", "wait"]}))
    assert kernel.requests() - {*TUNING, *NEEDED, *OTHERS} == set()
    assert set(NEEDED) - by_doctor == set()
    page = (ROOT / "docs/reference/kernel.md").read_text()
    assert [name for name in [*TUNING, *NEEDED, *OTHERS] if name not in page] == ["TIOCGWINSZ"]


@pytest.mark.parametrize("name", TUNING)
def test_a_lab_runs_without_tuning(kernel, name):
    kernel.refuse(name, *["SO_RCVBUFFORCE"] * (name == "SO_RCVBUF"))
    errors = kernel.run(LAB).stderr
    assert name in kernel.requests("-")
    assert TUNING[name] in kernel.logged_refusals()
    if name == "SIOCETHTOOL":
        assert "warning: the kernel would not turn checksum offload off" in errors
    else:
        assert "warning" not in errors
        assert_capture_is_sound(kernel.out / "capture.pcapng")


def test_the_trial_runs_with_no_tuning_at_all(cli, kernel):
    refused = set(TUNING) - {"pidfd_open"}  # which would hide pidfd_getfd
    kernel.refuse(*refused)
    assert "15 calls" in kernel.run("keihanna").stdout
    assert kernel.requests("-") == refused
    assert "the nodes' priority" in kernel.logged_refusals()
    detail = checks(cli, 0)["tuning"]["detail"]
    assert [name for name in refused if TUNING[name] not in detail] == []


def test_small_rings_are_joined_and_take_each_frame_once(kernel):
    kernel.refuse("PACKET_RX_RING")
    once = "expect message rsvp PathTear --since-start --from eg --count 1"
    kernel.run({**LAB, "scenario": [*LAB["scenario"], once]})
    assert "PACKET_FANOUT" in kernel.requests("+")


def test_a_queue_is_as_long_as_the_kernel_allows(cli, kernel):
    def bus_queue():
        lab = cli.up(LAB)
        switch = find_process(lab, "ovs-vswitchd")
        command = ["nsenter", "-t", str(switch.pid), "-n", "ip", "-j", "link", "show", "bus"]
        if os.geteuid() != 0:
            command[1:1] = ["-U", "--preserve-credentials"]
        return json.loads(subprocess.check_output(command, timeout=PATIENCE))[0]["txqlen"]

    assert bus_queue() == 32767
    kernel.refuse("IFLA_TXQLEN")  # of more than 5,000
    assert bus_queue() == 4095


def test_a_hub_has_more_neighbours_than_one_socket_may_have_groups(cli, kernel):
    kernel.refuse("igmp_max_memberships")
    spokes = [f"s{number}" for number in range(24)]
    nodes = "hub:t " + " ".join(f"{spoke}:t" for spoke in spokes)
    links = [(f"hub {spoke}", {"channels": 1}) for spoke in spokes]
    lab = cli.up(make_lab({"d": ("gmpls-overlay", nodes)}, links))
    assert lab.exec("hub", "cat", "/proc/sys/net/ipv4/igmp_max_memberships").stdout == "20\n"
    states = [row["state"] for row in lab.show("hub", "neighbors") if row["protocol"] == "ospf"]
    assert states == ["Full"] * 24


@pytest.mark.parametrize("delay_ms", [0, 1])
def test_checksums_are_finished_on_every_kind_of_link_but_a_call(cli, delay_ms):
    lab = make_lab(
        {
            "west": ("gmpls-peer", "stock:external inner:p alice:p wg:gateway"),
            "east": ({"model": "ason", "routing": "ponni"}, "eg:gateway e1:t"),
        },
        [
            (ends, {"delay_ms": delay_ms})
            for ends in "stock inner,inner alice,alice wg,wg eg,eg e1".split(",")
        ],
    )
    lab = cli.up(lab)
    lab("expect reach inner data alice")
    lab.exec("stock", "bash", "-c", "echo >/dev/udp/100.64.0.2/9; ! : </dev/tcp/100.64.0.2/9")
    fields = ("frame.interface_name", "udp.checksum.status", "tcp.checksum.status")
    wanted = "(udp || tcp) && !icmp && frame.len == frame.cap_len && !tcp.checksum.ffff"
    rows = set(tshark(lab.down(), wanted, *fields, options=CHECKSUM_OPTIONS))
    assert {udp + tcp for _, udp, tcp in rows} == {"1"}
    assert {link for link, _, tcp in rows if tcp} == {"stock--inner", "wg--eg"}
    assert {link for link, udp, _ in rows if udp} >= {"stock--inner", "inner--alice", "eg--e1"}


def test_each_bridge_has_a_port_named_after_it(cli):
    """Or else, for root, a kernel with modules runs modprobe at each change of a flow."""
    lab = cli.up(LAB)
    sockets = list(pathlib.Path(f"/proc/{lab.summary['pid']}/cwd").glob("*/db.sock"))
    assert len(sockets) == 3

    def names(socket, table):
        command = ["ovs-vsctl", f"--db=unix:{socket}", "--bare", "--columns=name", "find", table]
        opened = ["ofport>0"] if table == "Interface" else []
        return set(subprocess.check_output(command + opened, text=True).split())

    for socket in sockets:
        assert "plant" in names(socket, "Bridge") <= names(socket, "Interface")


def test_a_stock_router_keeps_its_bgp_session_with_offloads_on(kernel):
    kernel.refuse("SIOCETHTOOL")
    kernel.run("bird")
    assert tshark(kernel.out / "capture.pcapng", "bgp.type == 2")


@pytest.mark.parametrize("name", NEEDED)
def test_a_needed_request_that_is_refused_stops_run_and_doctor(cli, kernel, name):
    kernel.refuse(name)
    assert re.search(NEEDED[name], kernel.run(LAB, status=3).stderr)
    assert not all(row["ok"] for row in checks(cli, 3).values())
    assert cli.json("ls") == []


def test_a_restarted_node_removes_more_routes_than_one_netlink_reply_holds(cli):
    lab = cli.up(LAB)
    routes = "".join(
        f"route add 198.18.{n // 250}.{n % 250} dev lo proto static\n" for n in range(900)
    )
    (cli.folder / "routes").write_text(routes + "route add 198.19.0.1 dev lo\n")
    lab("node kill alice")
    lab.exec("alice", "ip", "-batch", cli.folder / "routes")
    lab("node start alice")
    lab("wait")
    left = json.loads(lab.exec("alice", "ip", "-j", "route", "show", "root", "198.18/15").stdout)
    assert [route["dst"] for route in left] == ["198.19.0.1"]


@pytest.mark.parametrize("name, listed", [("RTM_GETROUTE", "routes"), ("RTM_GETRULE", "rules")])
def test_a_list_that_is_refused_is_in_the_nodes_log(kernel, name, listed):
    kernel.refuse(name)
    kernel.run({**LAB, "scenario": ["node kill bob", "node start bob", "wait"]})
    (refusal,) = re.findall("cannot list .*", (kernel.out / "logs/bob.log").read_text())
    assert f"the {listed} that an earlier process left: Operation not supported" in refusal
    assert ("CONFIG_IP_MULTIPLE_TABLES" in refusal) == (listed == "rules")


def test_only_the_peer_model_needs_policy_routing(kernel):
    kernel.refuse("RTM_NEWRULE", "SO_MARK")
    kernel.run("two-domains")


@pytest.mark.parametrize(
    "name, step",
    [
        ("SO_BINDTODEVICE", "expect traffic"),
        ("SIOCGIFINDEX", "expect no-traffic"),
        ("RTM_NEWROUTE", "expect reach"),
        ("RTM_DELADDR", "the kernel refused a node"),
        ("SIOCGIFADDR", "the kernel refused a node"),
    ],
)
def test_doctor_fails_where_a_lab_starts_but_does_not_work(cli, kernel, name, step):
    kernel.refuse(name)
    assert checks(cli, 3)["lab"]["detail"].startswith(step)


def test_a_sysctl_that_cannot_be_set_stops_a_lab_only_if_its_value_is_wrong(kernel):
    """A new namespace inherits these, so the outcome depends on this machine's."""
    kernel.refuse("ip_forward", "rp_filter", "arp_ignore")
    wanted = {
        f"conf/{devices}/{name}": "0"
        for name in ("rp_filter", "arp_ignore")
        for devices in ("all", "default")
    }
    wanted["ip_forward"] = "1"
    command = ["unshare", "--net", *["--map-root-user"] * (os.geteuid() != 0), "cat", *wanted]
    values = subprocess.check_output(command, cwd="/proc/sys/net/ipv4", text=True).split()
    wrong = [name for name, value in zip(wanted, values) if value != wanted[name]]
    errors = kernel.run(LAB, status=3 if wrong else 0).stderr
    for name in wrong[:1]:
        assert f"cannot set net.ipv4.{name.replace('/', '.')} to {wanted[name]} " in errors


def test_doctor_runs_a_lab_and_leaves_nothing(cli):
    cli.environment["TMPDIR"] = str(cli.folder)
    result = cli("doctor")
    assert "ok    lab: a lab starts, carries a call and stops" in result.stdout
    assert result.stderr == "" and list(cli.folder.iterdir()) == []


@pytest.mark.parametrize("program", ["ovs-vswitchd", "ovsdb-server", "ovsdb-tool"])
def test_doctor_fails_with_a_switch_that_does_not_start(cli, program):
    broken = cli.folder / program
    broken.write_text("#!/bin/sh\necho 'libbroken.so: not found' >&2\nexit 127\n")
    broken.chmod(0o755)
    cli.environment.update(PATH=f"{cli.folder}:{os.environ['PATH']}", TMPDIR=str(cli.folder))
    row = checks(cli, 3)["lab"]
    assert not row["ok"] and program in row["detail"] and "libbroken.so" in row["detail"]
    (logs,) = cli.folder.glob("asonlab-doctor-*/logs")
    assert str(logs) in row["cure"]


@needs_root
@pytest.mark.parametrize(
    "sysctl, value",
    [("apparmor_restrict_unprivileged_userns", 1), ("unprivileged_userns_clone", 0)],
)
@pytest.mark.parametrize("command", ["doctor", "run lab.json"])
def test_the_sysctl_that_closes_user_namespaces_is_named(public_folder, command, sysctl, value):
    """The sysctl is a stand-in. Covering a part of /proc makes the kernel refuse, as it would."""
    script = f"""
        {OPEN_TUN}; mount -t tmpfs none /proc/sys/kernel; echo {value} >/proc/sys/kernel/{sysctl}
        {AS_NOBODY} asonlab {command} 2>&1
    """
    result = run_script(public_folder, script)
    assert result.returncode == 3
    assert f"kernel.{sysctl}" in result.stdout and "sudo" in result.stdout
    assert "macvlan" not in result.stdout
