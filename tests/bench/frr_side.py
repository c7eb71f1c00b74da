"""FRR's side of a benchmark: zebra and ospfd in a namespace for each node of a graph."""

import ipaddress
import json
import pathlib
import subprocess
import sys
import time

import labs

DAEMONS = ("zebra", "ospfd")
PATIENCE = 300
FIRST_LINK = ipaddress.ip_address("100.64.0.0")
FIRST_ROUTER = ipaddress.ip_address("10.0.0.1")
GROUPS = {"224.0.0.5": "01:00:5e:00:00:05", "224.0.0.22": "01:00:5e:00:00:16"}


def ip(lines, *options):
    labs.run("ip", *options, "-batch", "-", input="\n".join(lines) + "\n")


def wire(size, links):
    """Gives each router's interfaces. Permanent neighbours spare the table that the host shares."""
    ip(f"netns add r{router}" for router in range(size))
    ip(f"link add e{i} netns r{a} type veth peer e{i} netns r{b}" for i, (a, b) in enumerate(links))
    interfaces = [[] for _ in range(size)]
    for i, ends in enumerate(links):
        for side, router in enumerate(ends):
            interfaces[router].append((f"e{i}", FIRST_LINK + 4 * i + 1 + side))
    for router, own in enumerate(interfaces):
        lines = ["link set lo up", f"address add {FIRST_ROUTER + router}/32 dev lo"]
        for name, address in own:
            lines += [f"link set {name} addrgenmode none", f"link set {name} up"]
            lines += [f"address add {address}/30 dev {name}"]
            lines += [f"neigh add {group} lladdr {mac} dev {name}" for group, mac in GROUPS.items()]
        ip(lines, "-n", f"r{router}")
    return interfaces


def start_router(router, interfaces):
    folder = pathlib.Path(f"/run/frr/r{router}")
    labs.run("install", "-d", "-o", "frr", "-g", "frr", folder)
    settings = "ip ospf network point-to-point\n ip ospf hello-interval 2"
    lines = [f"interface {name}\n {settings}\n" for name, _ in interfaces]
    (folder / "zebra.conf").touch()
    (folder / "ospfd.conf").write_text("".join(lines) + "router ospf\n network 0.0.0.0/0 area 0\n")
    for daemon in DAEMONS:
        options = ["-d", "-N", f"r{router}", "-f", folder / f"{daemon}.conf", "-P", "0"]
        command = ["ip", "netns", "exec", f"r{router}", f"/usr/lib/frr/{daemon}", *options]
        labs.run(*command, stdout=subprocess.DEVNULL)


def await_routes(size):
    deadline = time.monotonic() + PATIENCE
    for router in range(size):
        show = ["ip", "-n", f"r{router}", "-j", "route", "show", "root", "10.0.0.0/8"]
        while len(json.loads(labs.run(*show) or "[]")) < size - 1:
            if time.monotonic() > deadline:
                sys.exit(f"FRR has not converged after {PATIENCE} s")
            time.sleep(1)


def memory(size, links):
    """The PSS of one router's two daemons, once every router has a route to every other."""
    for router, interfaces in enumerate(wire(size, links)):
        start_router(router, interfaces)
    await_routes(size)
    files = [f"/run/frr/r{router}/{daemon}.pid" for router in range(size) for daemon in DAEMONS]
    pids = [pathlib.Path(file).read_text().strip() for file in files]
    return labs.pss_mib(pathlib.Path("/proc", pid) for pid in pids) / size


def hide_crash_logs():
    labs.run("mount", "-t", "tmpfs", "bench", "/var/tmp")


labs.serve_task(memory, prepare=hide_crash_logs)
