"""The process `asonlab api`: requests go down one pipe, and a thread reads the other."""

from __future__ import annotations

import contextlib
import itertools
import json
import os
import subprocess
import tempfile
import threading
import weakref
from concurrent.futures import Future
from typing import Any, Callable, Dict, Mapping, Optional, Sequence

from .errors import ApiError

Line = Dict[str, Any]
Listener = Callable[[Optional[Line]], None]  # is given each event, and None at the end


class Channel:
    def __init__(
        self, command: Sequence[str], cwd: str | None, env: Mapping[str, str] | None
    ) -> None:
        self.listeners: list[Listener] = []
        self._numbers = itertools.count(1)
        self._unanswered: dict[int, Future[Line]] = {}
        self._sending = threading.Lock()
        self._is_amid_line = False
        self._ending: str | None = None
        self._owner = os.getpid()
        self._complaints = tempfile.TemporaryFile()
        their_input, self._input = os.pipe()
        self._output, their_output = os.pipe()
        try:
            # In a session of its own, so that Ctrl-C reaches only the script, which decides.
            self._process = subprocess.Popen(
                command,
                stdin=their_input,
                stdout=their_output,
                stderr=self._complaints,
                cwd=cwd,
                env=env,
                start_new_session=True,
            )
        except OSError as error:
            os.close(self._output)
            self._close_files()
            raise ApiError(f"{command[0]} cannot be run: {error}") from error
        finally:
            os.close(their_input)
            os.close(their_output)
        self._reader = threading.Thread(target=self._read, name="asonlab api", daemon=True)
        self._reader.start()
        _open_channels.add(self)

    def send(self, requests: Sequence[Line]) -> list[Future[Line]]:
        """Writes them at once, each with an id of its own."""
        if os.getpid() != self._owner:
            raise ApiError("this lab belongs to the parent process; join it with Lab.attach()")
        futures: dict[int, Future[Line]] = {next(self._numbers): Future() for _ in requests}
        lines = (
            json.dumps({"id": number, **request}, ensure_ascii=False) + "\n"
            for number, request in zip(futures, requests)
        )
        data = "".join(lines).encode()
        with self._sending:
            if self._ending:
                raise ApiError(self._ending)
            self._unanswered.update(futures)
            self._write(data)
        return list(futures.values())

    def _write(self, data: bytes) -> None:
        rest = memoryview(b"\n" + data if self._is_amid_line else data)
        self._is_amid_line = True  # and so it stays, if Ctrl-C comes now
        with contextlib.suppress(BrokenPipeError):  # the reader finds out why
            while rest:
                rest = rest[os.write(self._input, rest) :]
        self._is_amid_line = False

    def _read(self) -> None:
        try:
            # Unbuffered by io, whose lock a forked child would inherit in the locked state.
            pieces: list[bytes] = []
            while block := os.read(self._output, 1 << 16):
                *ends, rest = block.split(b"\n")
                for end in ends:
                    self._take(json.loads(b"".join([*pieces, end])))
                    pieces.clear()
                pieces.append(rest)
        except ValueError:
            self._ending = f"{self._process.args!r} wrote a line that is not JSON"
            self._process.terminate()
        finally:
            self._end()

    def _take(self, line: Line) -> None:
        if "event" in line:
            for listener in list(self.listeners):
                listener(line)
        elif future := self._unanswered.pop(line.get("id", 0), None):
            future.set_result(line)

    def _end(self) -> None:
        _open_channels.discard(self)
        os.close(self._output)
        status = self._process.wait()
        with self._sending:
            self._complaints.seek(0)
            said = self._complaints.read().decode(errors="replace").strip()
            self._ending = self._ending or f"asonlab api ended with status {status}. {said}".strip()
            self._close_files()
        while self._unanswered:
            self._unanswered.popitem()[1].set_exception(ApiError(self._ending))
        for listener in list(self.listeners):
            listener(None)

    def _close_files(self) -> None:
        os.close(self._input)
        self._complaints.close()

    def close(self) -> None:
        """Ends the process, with its requests and the labs that it owns, and waits for that."""
        if os.getpid() != self._owner:
            return
        self._ending = self._ending or "the connection to asonlab has been closed"
        self._process.terminate()
        if threading.current_thread() is not self._reader:
            self._reader.join()

    def _leave_to_parent(self) -> None:
        os.close(self._input)
        os.close(self._output)


_open_channels: weakref.WeakSet[Channel] = weakref.WeakSet()


def _leave_channels_to_parent() -> None:
    """A forked child must not keep the pipes open: their closing is what stops the labs."""
    for channel in list(_open_channels):
        channel._leave_to_parent()
    _open_channels.clear()


os.register_at_fork(after_in_child=_leave_channels_to_parent)
