"""Acts as another user, which only root can."""

import os
import subprocess

import janitor
import pytest
from harness import NOBODY, PATIENCE

needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")

AS_NOBODY = f"setpriv --reuid {NOBODY} --regid {NOBODY} --clear-groups"
# Only inside the script's own mount namespace: /dev/net/tun as desktops ship it.
OPEN_TUN = "mount -t tmpfs -o mode=755 none /dev/net; mknod -m 666 /dev/net/tun c 10 200"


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
