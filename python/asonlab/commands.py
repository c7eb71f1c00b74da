"""The commands that act on a running lab, as typed methods."""

from __future__ import annotations

import abc
import json
from typing import Any, Iterable, Literal, Mapping, Sequence, Union

from .api import Answer, Api, Command, Pending, Word, words_of
from .records import Call, Completed, Link, LinkUsage, Message, Row, as_rows

CallOrName = Union[Call, str]
Fields = Mapping[str, object]  # a value for each dotted path into a message's fields
Plane = Literal["data", "control"]
State = Literal["setting-up", "up", "down", "failed"]
Packet = Literal["data", "management", "ping"]


def options_of(**options: object) -> list[str]:
    """egress_channel=3 is --egress-channel=3. None and False leave an option out."""
    words = []
    for key, value in options.items():
        name = "--" + key.rstrip("_").replace("_", "-")
        if value is True:
            words.append(name)
        elif isinstance(value, Iterable) and not isinstance(value, str):
            words += [f"{name}={joined}" for joined in [",".join(value)] if joined]
        elif value is not None and value is not False:
            words.append(f"{name}={value}")
    return words


def assignments(values: Mapping[str, object] | None) -> list[str]:
    return [
        f"{key}={value if isinstance(value, str) else json.dumps(value)}"
        for key, value in (values or {}).items()
    ]


def _name(call: CallOrName) -> str:
    return call if isinstance(call, str) else call.name


def _message_words(
    protocol: str, type: str, fields: Fields | None, call: CallOrName | None, **options: object
) -> list[str]:
    words = options_of(call=None if call is None else _name(call), **options)
    return [*words, "--", protocol, type, *assignments(fields)]


class Commands(abc.ABC):
    """Each method is the command of the same meaning, and raises an Error if that fails."""

    @property
    @abc.abstractmethod
    def api(self) -> Api:
        """The connection, whose commands act on this lab."""

    # Any command

    def command(self, command: Command, *words: Word) -> Any:
        """Runs a line such as "call show c1", or a list of words, and gives its JSON value."""
        return self.api.command(command, *words)

    def request(self, command: Command, *words: Word) -> Answer:
        """Likewise, but a failure is only told in the answer."""
        return self.api.request(command, *words)

    def submit(self, command: Command, *words: Word) -> Pending:
        """Starts a command, and returns at once."""
        return self.api.submit(command, *words)

    def submit_all(self, commands: Iterable[Command]) -> list[Pending]:
        """Starts them together, in order. In a virtual lab they begin at one instant."""
        return self.api.submit_all(commands)

    def _do(self, command: str, *arguments: Word, **options: object) -> Any:
        return self.command([*command.split(), *options_of(**options), "--", *arguments])

    # Calls

    def add_call(
        self,
        name: str,
        source: str,
        destination: str,
        *,
        via: Sequence[str] | None = None,
        route: Sequence[str] | None = None,
        channel: int | None = None,
        egress_channel: int | None = None,
        phases: Literal[2, 4] | None = None,
        protect: bool = False,
        restore: bool = False,
        wait: bool = True,
    ) -> Call:
        """Returns once traffic can pass, or without `wait` at once."""
        options = options_of(via=via, route=route, channel=channel, egress_channel=egress_channel)
        options += options_of(phases=phases, protect=protect, restore=restore, no_wait=not wait)
        return Call(self.command("call add", *options, "--", name, source, destination))

    def delete_call(self, call: CallOrName, *, wait: bool = True) -> list[str]:
        """Gives the nodes that signalling could not reach, and that were told to release it."""
        return list(self._do("call del", _name(call), no_wait=not wait)["forced"])

    def reroute_call(
        self,
        call: CallOrName,
        *,
        via: Sequence[str] | None = None,
        route: Sequence[str] | None = None,
    ) -> Call:
        return Call(self._do("call reroute", _name(call), via=via, route=route))

    def revert_call(self, call: CallOrName) -> Call:
        return Call(self._do("call revert", _name(call)))

    def call(self, call: CallOrName) -> Call:
        """The call as it is now."""
        return Call(self._do("call show", _name(call)))

    def calls(self) -> list[Call]:
        return [Call(call) for call in self._do("call ls")]

    # Faults

    def cut_link(
        self, a: str, b: str, *, plane: Plane | None = None, number: int | None = None
    ) -> list[Link]:
        return [Link(link) for link in self._do("link cut", a, b, plane=plane, number=number)]

    def mend_link(
        self, a: str, b: str, *, plane: Plane | None = None, number: int | None = None
    ) -> list[Link]:
        return [Link(link) for link in self._do("link mend", a, b, plane=plane, number=number)]

    def set_link(
        self,
        a: str,
        b: str,
        *,
        plane: Plane | None = None,
        number: int | None = None,
        delay_ms: float | None = None,
        jitter_ms: float | None = None,
        loss: float | None = None,
        rate_kbps: float | None = None,
        metric: int | None = None,
    ) -> list[Link]:
        """What is left out stays as it is."""
        options = options_of(plane=plane, number=number, delay_ms=delay_ms, jitter_ms=jitter_ms)
        options += options_of(loss=loss, rate_kbps=rate_kbps, metric=metric)
        return [Link(link) for link in self.command("link set", *options, "--", a, b)]

    def drop_messages(
        self,
        source: str,
        destination: str,
        protocol: str,
        type: str,
        fields: Fields | None = None,
        *,
        skip: int | None = None,
        count: int | None = None,
        number: int | None = None,
        keep_alives: bool = True,
    ) -> None:
        """Loses the next such message on their link, or `count` of them, after `skip` others."""
        options = options_of(skip=skip, count=count, number=number, no_keep_alives=not keep_alives)
        words = source, destination, protocol, type, *assignments(fields)
        self.command("link drop", *options, "--", *words)

    def hold_messages(
        self,
        source: str,
        destination: str,
        protocol: str,
        type: str,
        fields: Fields | None = None,
        *,
        skip: int | None = None,
        count: int | None = None,
        number: int | None = None,
        keep_alives: bool = True,
    ) -> None:
        """Keeps such messages back, until release_messages()."""
        options = options_of(skip=skip, count=count, number=number, no_keep_alives=not keep_alives)
        words = source, destination, protocol, type, *assignments(fields)
        self.command("link hold", *options, "--", *words)

    def release_messages(self, source: str, destination: str, *, number: int | None = None) -> None:
        self._do("link release", source, destination, number=number)

    def kill_node(self, node: str) -> None:
        self._do("node kill", node)

    def start_node(self, node: str) -> None:
        self._do("node start", node)

    def fail_cross_connect(self, node: str, *, count: int | None = None) -> None:
        self._do("cross-connect fail", node, count=count)

    # Time

    def wait(self, *, timeout: float | None = None) -> None:
        """Returns once the lab has converged."""
        self._do("wait", timeout=timeout)

    def sleep(self, seconds: float) -> None:
        """Lets the lab's time pass, which time.sleep() does not do for a virtual lab."""
        self._do("sleep", seconds)

    def step(
        self, count: int = 1, *, protocol: str | None = None, timeout: float | None = None
    ) -> list[Message]:
        """Runs a virtual lab until that many more messages have arrived, and gives them."""
        return list(map(Message, self._do("step", count, protocol=protocol, timeout=timeout)))

    def discover(self) -> None:
        self._do("discover")

    # Looking inside

    def links(self) -> list[Link]:
        return [Link(link) for link in self._do("link ls")]

    def link_usage(self) -> list[LinkUsage]:
        return [LinkUsage(link) for link in self._do("link usage")]

    def show(self, node: str, view: str) -> Any:
        """What a node knows: a list of Rows, or for a view such as "fib" a single Row."""
        return as_rows(self._do("show", node, view))

    def explain(self, node: str, type: str, destination: str) -> Row:
        return Row(self._do("explain", node, type, destination))

    def exec(self, node: str, *program: Word, check: bool = True) -> Completed:
        """Runs a program in a node, with no input. With `check`, it must end with status 0."""
        answer = self.request(["exec", "--", node, *words_of(program)])
        has_run = "output" in answer.result
        return Completed(answer.result if has_run and not check else answer.check())

    # Expectations

    def expect_traffic(self, call: CallOrName) -> None:
        self._do("expect traffic", _name(call))

    def expect_no_traffic(self, call: CallOrName) -> None:
        self._do("expect no-traffic", _name(call))

    def expect_route(self, call: CallOrName, *nodes: str) -> None:
        self._do("expect route", _name(call), *nodes)

    def expect_state(self, call: CallOrName, state: State, *, timeout: float | None = None) -> Call:
        """Waits for the call to be in that state, and gives it as it is then."""
        return Call(self._do("expect state", _name(call), state, timeout=timeout))

    def expect_setup(self, call: CallOrName, *, within_ms: float) -> None:
        self._do("expect setup", _name(call), within_ms=within_ms)

    def expect_clean(self) -> None:
        self._do("expect clean")

    def expect_reach(self, a: str, type: Packet, b: str) -> None:
        self._do("expect reach", a, type, b)

    def expect_no_reach(self, a: str, type: Packet, b: str) -> None:
        self._do("expect no-reach", a, type, b)

    def mark(self) -> None:
        """From now on, the two below look only at later messages."""
        self._do("mark")

    def expect_message(
        self,
        protocol: str,
        type: str,
        fields: Fields | None = None,
        *,
        source: str | None = None,
        destination: str | None = None,
        call: CallOrName | None = None,
        leaving: str | None = None,
        fate: str | None = None,
        malformed: bool = False,
        keep_alives: bool = True,
        since_start: bool = False,
        count: int | None = None,
        timeout: float | None = None,
    ) -> list[Message]:
        """Waits for such a message, or for exactly `count`."""
        words = _message_words(protocol, type, fields, call, from_=source, to=destination)
        options = options_of(leaving=leaving, fate=fate, malformed=malformed)
        options += options_of(no_keep_alives=not keep_alives, since_start=since_start)
        options += options_of(count=count, timeout=timeout)
        return list(map(Message, self.command("expect message", *options, *words)["messages"]))

    def expect_no_message(
        self,
        protocol: str,
        type: str,
        fields: Fields | None = None,
        *,
        source: str | None = None,
        destination: str | None = None,
        call: CallOrName | None = None,
        leaving: str | None = None,
        fate: str | None = None,
        malformed: bool = False,
        keep_alives: bool = True,
        since_start: bool = False,
        timeout: float | None = None,
    ) -> None:
        words = _message_words(protocol, type, fields, call, from_=source, to=destination)
        options = options_of(leaving=leaving, fate=fate, malformed=malformed)
        options += options_of(no_keep_alives=not keep_alives, since_start=since_start)
        self.command("expect no-message", *options, *options_of(timeout=timeout), *words)
