"""Any command, through `asonlab api`."""

from __future__ import annotations

import concurrent.futures
import contextlib
import os
import shlex
import sys
import warnings
import weakref
from dataclasses import dataclass
from typing import Any, Iterable, Mapping, Sequence, Union

from .channel import Channel, Line, Listener
from .errors import ApiError, LabWarning, UsageError, error_of
from .program import find_program

StrPath = Union[str, "os.PathLike[str]"]
Word = Union[StrPath, int, float]
Command = Union[str, Sequence[Word]]


def words_of(command: Command, *more: Word) -> list[str]:
    """A line is split as a shell would split it. Words that are given apart stay whole."""
    words = [*(shlex.split(command) if isinstance(command, str) else command), *more]
    for word in words:
        if isinstance(word, bool) or not isinstance(word, (str, int, float, os.PathLike)):
            raise TypeError(f"a word of a command is text, a number or a path, and not {word!r}")
    return [os.fspath(word) if isinstance(word, os.PathLike) else str(word) for word in words]


def _warn(text: str) -> None:
    """The warning names the first caller outside this package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(text, LabWarning, stacklevel=level)


def _working_directory() -> str | None:
    try:
        return os.getcwd()
    except FileNotFoundError:
        return None


@dataclass(frozen=True)
class Answer:
    """How a command ended. `result` is its JSON value, and `reason` is empty unless it failed."""

    argv: list[str]
    status: int
    result: Any
    reason: str
    warnings: list[str]

    def check(self) -> Any:
        """Issues the warnings, and gives the result or raises the error."""
        for text in self.warnings:
            _warn(text)
        if self.status:
            raise error_of(self.status, self.reason, self.result, self.argv)
        return self.result


class Pending:
    """A request that is under way. A `timeout` is in real seconds, and does not end the request."""

    def __init__(self, argv: list[str], future: concurrent.futures.Future[Line]) -> None:
        self._argv = argv
        self._future = future

    def done(self) -> bool:
        return self._future.done()

    def answer(self, timeout: float | None = None) -> Answer:
        """Waits for it. A command that has failed raises nothing here."""
        try:
            line = self._future.result(timeout)
        except concurrent.futures.TimeoutError:
            raise TimeoutError(f"no answer to {shlex.join(self._argv)} in {timeout} s") from None
        reason, notes = line.get("reason", ""), line.get("warnings", [])
        return Answer(self._argv, line["status"], line["result"], reason, notes)

    def result(self, timeout: float | None = None) -> Any:
        """Waits for it, and gives its JSON value or raises its error."""
        return self.answer(timeout).check()


class Api:
    """
    One `asonlab api` process, which any number of threads may share. The labs that it starts with
    `up` stop when it is closed, or when the interpreter ends in any way.

    `lab` is the lab of commands without --lab. `cwd` is where commands run: by default, wherever
    the script is at the time. `env` replaces the environment.
    """

    def __init__(
        self,
        lab: str | None = None,
        *,
        program: StrPath | None = None,
        cwd: StrPath | None = None,
        env: Mapping[str, str] | None = None,
    ) -> None:
        self.lab = lab
        program = os.fspath(program or find_program(env))
        self.program = os.path.abspath(program) if os.sep in program else program
        self.cwd = None if cwd is None else os.path.abspath(cwd)
        self._home = self.cwd or _working_directory()
        self._channel = Channel([self.program, "api", "--own-labs"], self.cwd, env)
        weakref.finalize(self, self._channel.close)

    def close(self) -> None:
        """Requests that are still under way fail with ApiError."""
        self._channel.close()

    def __enter__(self) -> Api:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _send(self, commands: list[list[str]], **keys: str | None) -> list[Pending]:
        directory = keys.get("directory") or self.cwd or _working_directory()
        keys["directory"] = None if directory == self._home else directory
        given = {
            key: value for key, value in {"lab": self.lab, **keys}.items() if value is not None
        }
        try:
            futures = self._channel.send([{"argv": argv, **given} for argv in commands])
        except UnicodeEncodeError as error:
            raise UsageError("a word or a path is not valid Unicode text", 2) from error
        return [Pending(argv, future) for argv, future in zip(commands, futures)]

    def submit(
        self, command: Command, *words: Word, input: str | None = None, cwd: StrPath | None = None
    ) -> Pending:
        """Starts a command, and returns at once. It reads `input` if it is given - for a file."""
        directory = None if cwd is None else os.path.abspath(cwd)
        return self._send([words_of(command, *words)], input=input, directory=directory)[0]

    def submit_all(self, commands: Iterable[Command]) -> list[Pending]:
        """Starts them together, in order. In a virtual lab they begin at one instant."""
        return self._send([words_of(command) for command in commands])

    def request(self, command: Command, *words: Word, input: str | None = None) -> Answer:
        """Runs a command. If it fails, the answer says so, and nothing is raised."""
        return self.submit(command, *words, input=input).answer()

    def command(self, command: Command, *words: Word, input: str | None = None) -> Any:
        """Runs a command, and gives its JSON value or raises its error."""
        return self.request(command, *words, input=input).check()

    def _subscribe(self, wanted: bool) -> Answer:
        request: Line = {"lab": self.lab} if self.lab else {}
        [future] = self._channel.send([{"subscribe": wanted, **request}])
        return Pending(["subscribe"], future).answer()

    def listen(self, listener: Listener) -> None:
        """From now on it is called, on another thread, with each event of the lab."""
        listeners = self._channel.listeners
        listeners.append(listener)
        if len(listeners) == 1:
            answer = self._subscribe(True)
            if answer.status:
                listeners.remove(listener)
                answer.check()
            if answer.result["lab"] is None:
                listener(None)

    def stop_listening(self, listener: Listener) -> None:
        listeners = self._channel.listeners
        if listener in listeners:
            listeners.remove(listener)
        if not listeners:
            with contextlib.suppress(ApiError):
                self._subscribe(False)
