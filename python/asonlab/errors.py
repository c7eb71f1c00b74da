"""An exception for each exit status."""

from __future__ import annotations

from typing import Any, Sequence

from .records import Call


class Error(Exception):
    """
    A command has failed. `status` is its exit status, `reason` what it would have printed, and
    `result` its JSON value.
    """

    def __init__(
        self, reason: str, status: int = 3, result: Any = None, argv: Sequence[str] = ()
    ) -> None:
        super().__init__(reason)
        self.reason = reason
        self.status = status
        self.result = result
        self.argv = list(argv)


class RefusedError(Error):
    """Exit status 1: the network refused, or an expectation failed."""


class CallRefusedError(RefusedError):
    """A call could not be set up, or could not be moved."""

    @property
    def call(self) -> Call:
        return Call(self.result)


class ExpectationError(RefusedError, AssertionError):
    """What was expected is not so."""


class UsageError(Error):
    """Exit status 2: bad usage or input, such as a misspelt node."""


class MachineError(Error):
    """Exit status 3: this machine cannot run the lab."""


class ApiError(MachineError):
    """`asonlab api` cannot be started, or has ended."""


class ProgramError(Error):
    """A program in a node has ended with a `status` other than 0."""

    @property
    def output(self) -> str:
        return str(self.result["output"])

    def __str__(self) -> str:
        return f"{self.reason}\n{self.output}".rstrip()


class LabWarning(UserWarning):
    """What a command would have printed as a warning."""


def error_of(status: int, reason: str, result: Any, argv: Sequence[str]) -> Error:
    keys = result.keys() if isinstance(result, dict) else ()
    kind: type[Error] = {1: RefusedError, 2: UsageError, 3: MachineError}.get(status, Error)
    if "output" in keys and "status" in keys:
        kind = ProgramError
    elif status == 1 and argv and argv[0] == "expect":
        kind = ExpectationError
    elif status == 1 and "hops" in keys:
        kind = CallRefusedError
    return kind(reason, status, result, argv)
