"""A program on a real terminal, typed at as a user would."""

import fcntl
import os
import re
import select
import struct
import subprocess
import termios
import time

from harness import PATIENCE

CONTROL_SEQUENCE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z@]|[\r\a\0]")


class Terminal:
    def __init__(self, command, **more):
        self.fd, far = os.openpty()
        fcntl.ioctl(far, termios.TIOCSWINSZ, struct.pack("4H", 50, 200, 0, 0))
        self.process = subprocess.Popen(
            ["env", "--default-signal", "setsid", "--ctty", *command],
            stdin=far,
            stdout=far,
            stderr=far,
            **more,
        )
        os.close(far)
        self.unread = b""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self.hang_up()

    def hang_up(self):
        if self.fd is not None:
            os.close(self.fd)
        self.fd = None

    def type(self, keys):
        os.write(self.fd, keys.encode())

    def read(self, deadline):
        """False once the terminal has closed."""
        ready = select.select([self.fd], [], [], max(deadline - time.monotonic(), 0))[0]
        assert ready, f"the terminal shows only {self.unread!r}"
        try:
            self.unread += os.read(self.fd, 65536)
        except OSError:
            return False
        return True

    def expect(self, text):
        """Waits for `text`, and gives what was shown before it."""
        deadline = time.monotonic() + PATIENCE / 4
        while text.encode() not in self.unread:
            assert self.read(deadline), f"the terminal closed after {self.unread!r}"
        before, _, self.unread = self.unread.partition(text.encode())
        return CONTROL_SEQUENCE.sub("", before.decode())

    def is_editing(self):
        """Whether a line editor has the keyboard."""
        return not termios.tcgetattr(self.fd)[3] & termios.ICANON

    def status(self):
        return self.process.wait(PATIENCE)
