"""
Mininet's side of a benchmark. It starts an Open vSwitch of its own, whose start is not counted
against Mininet.
"""

import os
import resource
import time

import iperf
import labs
import mininet.net
from mininet.node import OVSSwitch
from mininet.topo import LinearTopo, Topo


class UserspaceSwitch(OVSSwitch):
    """A class, as `mn --switch ovs,datapath=user` makes, so that Mininet starts them in a batch."""

    def __init__(self, name, **more):
        super().__init__(name, datapath="user", **more)


def raise_own_limits():
    """In place of Mininet's fixLimits(), which also writes sysctls that the host shares."""
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))


def isolate():
    labs.run("mount", "--bind", "-o", "ro", "/proc/sys", "/proc/sys")
    for folder in ("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR", "OVS_SYSCONFDIR"):
        os.environ[folder] = "/run"
    os.environ["OVS_SYSLOG_METHOD"] = "null"
    mininet.net.fixLimits = raise_own_limits
    raise_own_limits()


def start_switch(*settings):
    labs.run("ovsdb-tool", "create")
    labs.run("ovsdb-server", "--remote=punix:db.sock", "--detach", "--pidfile")
    labs.run("ovs-vsctl", "--no-wait", "init")
    for setting in settings:
        labs.run("ovs-vsctl", "--no-wait", "set", "Open_vSwitch", ".", f"other_config:{setting}")
    labs.run("ovs-vswitchd", "--disable-system", "--detach", "--pidfile")


def start_network(topology, **more):
    network = mininet.net.Mininet(topology, switch=UserspaceSwitch, controller=None, **more)
    network.start()
    return network


def start_and_stop(size, links):
    """The bare start: no controller, no flow, and nothing is waited for."""
    start_switch()
    topology = Topo()
    switches = [topology.addSwitch(f"s{i + 1}") for i in range(size)]
    for i, switch in enumerate(switches):
        topology.addLink(topology.addHost(f"h{i + 1}"), switch)
    for a, b in links:
        topology.addLink(switches[a], switches[b])
    began = time.perf_counter()
    network = start_network(topology)
    started = time.perf_counter()
    network.stop()
    return {"start": started - began, "stop": time.perf_counter() - started}


def transfer(first, last):
    return iperf.gigabits(*(["mnexec", "-a", str(host.pid)] for host in (first, last)), last.IP())


def chain(size, offload):
    """Without the switch's own offload, TCP hangs unless the hosts turn theirs off."""
    start_switch(*(["userspace-tso-enable=true"] if offload else []))
    network = start_network(LinearTopo(size))
    for switch in network.switches:
        switch.dpctl("add-flow", "actions=normal")
    for host in [] if offload else network.hosts:
        host.cmd("ethtool", "-K", host.defaultIntf(), "tx", "off")
    return transfer(network.hosts[0], network.hosts[-1])


def veth():
    network = mininet.net.Mininet(controller=None)
    network.addLink(network.addHost("h1"), network.addHost("h2"))
    network.start()
    return transfer(*network.hosts)


labs.serve_task(start_and_stop, chain, veth, prepare=isolate)
