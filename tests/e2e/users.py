"""Acts as another user, which only root can."""

import os
import subprocess

import janitor
import pytest
from harness import NOBODY, PATIENCE, has_privileges


def needs_root(test):
    only_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")
    return pytest.mark.privileged(only_root(test))


AS_NOBODY = f"setpriv --reuid {NOBODY} --regid {NOBODY} --clear-groups"
# Only inside the script's own mount namespace: /dev/net/tun as desktops ship it.
OPEN_TUN = "mount -t tmpfs -o mode=755 none /dev/net; mknod -m 666 /dev/net/tun c 10 200"


SHUT_OUT = """
    for kind in user net pid mnt; do echo 0 > /proc/sys/user/max_${kind}_namespaces; done
    exec setpriv --bounding-set=-all --securebits=+noroot "$@"
"""
HIDE_SWITCH = """
    for folder in /dev/net /usr/sbin /usr/lib/openvswitch-switch; do
        [ ! -d $folder ] || mount -t tmpfs none $folder
    done
"""


def shut_out(has_switch=False):
    """
    The words that run a command as an ordinary user who may make no namespace, on a machine without
    /dev/net/tun or Open vSwitch. All that is true only in a user namespace of the command's own.
    """
    if not has_privileges():
        return []
    script = SHUT_OUT if has_switch else HIDE_SWITCH + SHUT_OUT
    ordinary = AS_NOBODY.split() if os.geteuid() == 0 else []
    return [*ordinary, "unshare", "--map-root-user", "--mount", "sh", "-ec", script, "sh"]


def run_script(folder, script, *launcher, variables=None):
    """Runs a shell script in a PID namespace of its own, so that all of it ends with it."""
    environment = {"PATH": f"{folder}:/usr/bin:/bin", "ASONLAB_RUNTIME_DIR": str(folder / "labs")}
    return subprocess.run(
        ["unshare", "--pid", "--mount-proc", "--kill-child", *launcher, "sh", "-ec", script],
        cwd=folder,
        env={**environment, **(variables or {}), **janitor.marks()},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
