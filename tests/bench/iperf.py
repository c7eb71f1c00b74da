"""One TCP transfer."""

import json
import subprocess

import labs

SECONDS = 3


def gigabits(at_client, at_server, address):
    """`at_client` and `at_server` are the words that run a command at each end."""
    serve = [*at_server, "iperf3", "--server", "--one-off", "--forceflush"]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server:
        try:
            if not any("listening" in line for line in server.stdout):
                raise labs.Failure("iperf3's server did not start")
            send = ["iperf3", "--client", address, "--time", SECONDS, "--json"]
            report = json.loads(labs.run(*at_client, *send, timeout=20 * SECONDS))
        finally:
            server.terminate()
    if "error" in report:
        raise labs.Failure(f"iperf3: {report['error']}")
    return report["end"]["sum_received"]["bits_per_second"] / 1e9
