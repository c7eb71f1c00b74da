"""The six-domain trial's lab, beyond its own scenario."""

import itertools
import subprocess
import sys

import pytest
from harness import final_capture, shipped_lab, tshark

TRIAL = shipped_lab("keihanna")
DOMAINS = sorted(TRIAL["domains"])

ECHO_SERVER = """
import socket
server = socket.create_server(("", 7000))
print("ready", flush=True)
while True:
    with server.accept()[0] as peer:
        while data := peer.recv(65536):
            peer.sendall(data)
"""

ECHO_CLIENT = """
import os, socket, sys
peer = socket.create_connection((sys.argv[1], 7000), timeout=30).makefile("rwb")
for _ in range(8):
    data = os.urandom(50000)
    peer.write(data)
    peer.flush()
    assert peer.read(len(data)) == data
"""


def client_of(domain):
    return next(
        name
        for name, node in TRIAL["nodes"].items()
        if node["role"] == "p" and node["domain"] == domain
    )


@pytest.fixture(scope="module")
def trial(module_start_lab):
    lab = module_start_lab("keihanna")
    servers = [
        lab.popen(
            client_of(domain), sys.executable, "-c", ECHO_SERVER, text=True, stdout=subprocess.PIPE
        )
        for domain in DOMAINS
    ]
    assert [server.stdout.readline() for server in servers] == ["ready\n"] * len(DOMAINS)
    yield lab
    lab.stop()
    for server in servers:
        server.communicate()


@pytest.mark.parametrize("near, far", itertools.permutations(DOMAINS, 2))
def test_each_pair_of_domains_carries_tcp_and_full_size_packets(trial, near, far):
    source, name = client_of(near), f"{near}-to-{far}"
    call = trial.add_call(name, source, client_of(far))
    address = call["destination_address"]
    trial.exec(source, sys.executable, "-c", ECHO_CLIENT, address)
    trial.exec(source, "ping", "-c1", "-W30", "-Mdo", "-s1472", address)
    trial.delete_call(name)
    assert trial.exec(source, sys.executable, "-c", ECHO_CLIENT, address, check=False).status == 1
    trial.expect_clean()


def test_no_frame_crosses_a_cross_connect_without_a_call(start_lab):
    """The ends are addressed by hand, so only the missing cross-connects can stop the frames."""
    lab = start_lab("two-domains")
    assert all(lab.show(node, "cross-connects") == [] for node in lab.addresses())

    def flood(mark):
        for interface in lab.exec("alice", "ls", "/sys/class/net").output.split():
            if interface != "lo" and not interface.startswith("ipcc"):
                lab.exec("alice", sys.executable, "-c", RAW_FRAME, interface, mark)

    flood("before")
    lab.add_call("c1", "alice", "bob")
    flood("during")
    lab.expect_traffic("c1")
    lab.delete_call("c1")
    flood("after")
    lab.expect_no_traffic("c1")
    frames = tshark(final_capture(lab), "vlan.etype == 0x88b6", "frame.interface_name", "data.data")
    assert {bytes.fromhex(data).rstrip(b"\0") for _, data in frames} == {b"during"}
    assert len({interface for interface, _ in frames}) == 5


RAW_FRAME = """
import socket, sys
raw = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
raw.bind((sys.argv[1], 0))
raw.send(b"\\xff" * 6 + b"\\x02" * 6 + b"\\x88\\xb6" + sys.argv[2].encode().ljust(46, b"\\0"))
"""


def test_the_capture_names_its_links_and_nodes_from_the_first_packet(start_lab):
    lab = start_lab("two-domains")
    rows = tshark(
        final_capture(lab),
        "lmp",
        "frame.interface_name",
        "lmp.msg",
        "ip.src_host",
        arguments=["-Nn"],
    )
    first = {}
    for interface, message, _ in rows:
        first.setdefault(interface, message)
    config, test = "1", "10"
    assert sorted(first.values()) == [config] * 5 + [test] * 5
    assert {host for _, _, host in rows} == set(shipped_lab("two-domains")["nodes"])
