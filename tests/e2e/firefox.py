"""Drives headless Firefox through its own remote protocol, Marionette, which needs no driver."""

import contextlib
import json
import os
import shutil
import socket
import subprocess

from harness import PATIENCE, wait_until

PREFERENCES = {
    "marionette.port": 0,
    "network.dns.disabled": True,
    "dom.navigation.navigationRateLimit.count": 0,  # a test changes the address very often
    "dom.navigation.locationChangeRateLimit.count": 0,
}


@contextlib.contextmanager
def firefox(folder):
    """Keeps its profile in `folder`."""
    profile = folder / "firefox"
    profile.mkdir()
    lines = [f'user_pref("{key}", {json.dumps(value)});\n' for key, value in PREFERENCES.items()]
    (profile / "user.js").write_text("".join(lines))
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    command = [program, "--headless", "--no-remote", "--marionette", "--profile", profile]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    port = profile / "MarionetteActivePort"
    with subprocess.Popen(command, env={**os.environ, "HOME": str(folder)}, **quiet) as process:
        try:
            wait_until(lambda: port.exists() and port.read_text().strip(), "Firefox", PATIENCE)
            address = "127.0.0.1", int(port.read_text())
            with socket.create_connection(address, PATIENCE) as connection:
                yield FirefoxPage(connection.makefile("rwb"))
        finally:
            process.kill()


class FirefoxPage:
    def __init__(self, stream):
        self.stream = stream
        self.receive()
        self.ask("WebDriver:NewSession", timeouts={"script": 1000 * PATIENCE})

    def receive(self):
        size = b"".join(iter(lambda: self.stream.read(1).strip(b":"), b""))
        return json.loads(self.stream.read(int(size)))

    def ask(self, command, **arguments):
        text = json.dumps([0, 0, command, arguments]).encode()
        self.stream.write(b"%d:%s" % (len(text), text))
        self.stream.flush()
        _, _, error, result = self.receive()
        assert not error, error
        return result

    def open(self, run):
        self.ask("WebDriver:SetWindowRect", width=1280, height=720)
        self.ask("WebDriver:Navigate", url=(run / "report.html").as_uri())

    def script(self, code, *arguments):
        return self.ask("WebDriver:ExecuteScript", script=code, args=arguments)["value"]
