"""
Ends whatever the tests leave running, however they end: a lab from `up` outlives its command, and
no fixture is torn down after SIGTERM or SIGKILL. It knows their processes by a variable that they
inherit, and acts when pytest's end of a pipe closes.
"""

import contextlib
import os
import pathlib
import secrets
import select
import signal
import subprocess
import sys

PREFIX = "ASONLAB_TEST_RUN_"


def marks():
    """What a test must add to an environment that it makes from nothing."""
    return {name: value for name, value in os.environ.items() if name.startswith(PREFIX)}


def start():
    """Marks every process that is started from now on. Gives the function that ends them."""
    mark = PREFIX + secrets.token_hex(8)
    command = [sys.executable, __file__, mark]
    janitor = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)
    os.environ[mark] = "1"
    return janitor.communicate


def end_if_marked(pid, mark):
    """By a pidfd, so that a process id that is used again cannot be mistaken for it."""
    with contextlib.suppress(OSError), open(os.pidfd_open(pid)) as process:
        if f"{mark}=1".encode() in pathlib.Path(f"/proc/{pid}/environ").read_bytes().split(b"\0"):
            signal.pidfd_send_signal(process.fileno(), signal.SIGKILL)
            return bool(select.select([process], [], [], 60)[0])
    return False


def sweep(mark):
    pids = [int(entry) for entry in os.listdir("/proc") if entry.isdigit()]
    return sum(end_if_marked(pid, mark) for pid in pids)


if __name__ == "__main__":
    sys.stdin.read()
    while sweep(sys.argv[1]):
        pass
