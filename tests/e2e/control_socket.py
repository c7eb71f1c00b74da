"""Requests to a supervisor that no command sends."""

import json
import os
import socket

from harness import PATIENCE


class Connection:
    """The control socket, as docs/internals/programs.md has it."""

    def __init__(self, lab):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(PATIENCE)
        registry = lab.cli.environment["ASONLAB_RUNTIME_DIR"]
        self.socket.connect(os.path.join(registry, f"{lab.name}.sock"))
        self.lines = self.socket.makefile()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.lines.close()
        self.socket.close()

    def ask(self, *requests):
        """Sends them all at once, and returns their answers in the same order."""
        lines = [json.dumps({**request, "id": i + 1}) + "\n" for i, request in enumerate(requests)]
        self.socket.sendall("".join(lines).encode())
        return sorted((json.loads(self.lines.readline()) for _ in requests), key=lambda a: a["id"])
