"""A lab, from its start to its stop, and the files that it leaves."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, Iterator, Mapping, Sequence, TypeVar

from .api import Api, Command, StrPath, Word, words_of
from .commands import CallOrName, Commands, assignments, options_of
from .errors import Error, UsageError
from .events import Subscription
from .records import Completed, Event, Key, Message, Record, Row
from .topology import Topology

AnyLab = TypeVar("AnyLab", bound="Lab")


class Node(Record):
    """A row of `node ls`, through which the node can be commanded."""

    name = Key(str)
    role = Key(str)
    domain = Key(str)
    address = Key(str)
    state = Key(str)

    def __init__(self, lab: Lab, row: Mapping[str, Any]) -> None:
        super().__init__(row)
        self.lab = lab

    def show(self, view: str) -> Any:
        return self.lab.show(self.name, view)

    def exec(self, *program: Word, check: bool = True) -> Completed:
        return self.lab.exec(self.name, *program, check=check)

    def cmd(self, line: str) -> str:
        """As in Mininet: runs a line for the shell, and gives its output whatever its status."""
        return self.exec("sh", "-c", line, check=False).output

    def popen(self, *program: Word, **options: Any) -> subprocess.Popen[Any]:
        return self.lab.popen(self.name, *program, **options)


class Lab(Commands):
    """
    A lab that starts with start(), or on entering a `with` block. It stops with stop(), at the end
    of that block, or when the interpreter ends in any way.

    `source` is a Topology, a lab file's document or path, the name of a shipped lab, or a shape
    such as "ring:8". `settings`, and further keyword arguments such as seed=7, are what --set
    takes. `program`, `cwd` and `env` are as for Api.
    """

    def __init__(
        self,
        source: Topology | Mapping[str, Any] | StrPath,
        *,
        virtual: bool = False,
        name: str | None = None,
        out: StrPath | None = None,
        settings: Mapping[str, object] | None = None,
        program: StrPath | None = None,
        cwd: StrPath | None = None,
        env: Mapping[str, str] | None = None,
        **more_settings: object,
    ) -> None:
        self._source = source
        self._options = options_of(virtual=bool(virtual), name=name)
        self._options += [
            f"--set={each}" for each in assignments({**(settings or {}), **more_settings})
        ]
        self._out = out
        self._program, self._cwd, self._env = program, cwd, env
        self._api: Api | None = None
        self._summary: Row | None = None
        self._is_attached = False

    @classmethod
    def attach(
        cls: type[AnyLab],
        name: str | None = None,
        *,
        program: StrPath | None = None,
        cwd: StrPath | None = None,
        env: Mapping[str, str] | None = None,
    ) -> AnyLab:
        """Joins a running lab, found as --lab finds it. Only stop() stops that one."""
        lab = cls("", program=program, cwd=cwd, env=env)
        name = name or (os.environ if env is None else env).get("ASONLAB_LAB")
        with lab._connecting() as api:
            running = api.command("ls")
            found = [row for row in running if not name or row["name"] == name]
            if len(found) != 1:
                names = ", ".join(row["name"] for row in running) or "none"
                problem = f"no lab named {name} is running" if name else "name one lab"
                raise UsageError(f"{problem}. Those that run: {names}", 2)
            lab._bind(api, found[0])
        lab._is_attached = True
        return lab

    def __repr__(self) -> str:
        name = self.name if self._summary else "that has not started"
        return f"<{type(self).__name__} {name}>"

    # Starting and stopping

    def _new_api(self) -> Api:
        return Api(program=self._program, cwd=self._cwd, env=self._env)

    @contextlib.contextmanager
    def _connecting(self) -> Iterator[Api]:
        api = self._new_api()
        try:
            yield api
        except BaseException:
            api.close()
            raise

    def _bind(self, api: Api, summary: Mapping[str, Any]) -> None:
        self._summary = Row(summary)
        api.lab = self.name
        self._api = api

    def _up(self, api: Api) -> Any:
        source, here = self._source, Path(api.cwd or os.getcwd())
        out = None if self._out is None else here / self._out
        folder = source.folder if isinstance(source, Topology) else None
        if folder and not out:  # or the run would go beside the file that the lab came from
            (runs := here / "asonlab-runs").mkdir(exist_ok=True)
            out = Path(tempfile.mkdtemp(prefix=time.strftime("lab-%Y%m%d-%H%M%S-"), dir=runs))
        words = ["up", *self._options, *options_of(out=out), "--"]
        if not isinstance(source, (Topology, Mapping)):
            return api.command(words, source)
        document = source.document if isinstance(source, Topology) else dict(source)
        text = json.dumps(document, indent=2, default=os.fspath)
        return api.submit(words, "-", input=text, cwd=folder).result()

    def start(self: AnyLab) -> AnyLab:
        """Returns the lab once it has converged."""
        if self._api or self._is_attached:
            raise UsageError(f"lab {self.name} has been started already", 2)
        with self._connecting() as api:
            self._bind(api, self._up(api))
        return self

    def stop(self) -> None:
        """Returns once the lab is gone and its files are complete. It may be gone already."""
        api, self._api = self._api, None
        if api is None:
            return
        with api:
            # Another lab may have taken the name of one that has ended.
            if not any(row["pid"] == self.pid for row in api.command("ls")):
                return
            answer = api.request("down")
            if not answer.status or any(row["pid"] == self.pid for row in api.command("ls")):
                answer.check()

    def close(self) -> None:
        """Stops the lab, or only leaves it if it came from attach()."""
        if not self._is_attached:
            self.stop()
        elif self._api:
            self._api.close()
            self._api = None

    def __enter__(self: AnyLab) -> AnyLab:
        return self if self._api else self.start()

    def __exit__(self, kind: type[BaseException] | None, *exception: object) -> None:
        try:
            self.close()
        except Error:
            if kind is None:
                raise

    # What it is

    @property
    def api(self) -> Api:
        if self._api is None:
            raise UsageError(f"lab {self.name} has been stopped or left", 2)
        return self._api

    @property
    def summary(self) -> Row:
        """The JSON value of `up`."""
        if self._summary is None:
            raise UsageError("the lab has not started: call start(), or use it in `with`", 2)
        return self._summary

    @property
    def name(self) -> str:
        return str(self.summary["name"])

    @property
    def pid(self) -> int:
        """The supervisor's."""
        return int(self.summary["pid"])

    @property
    def virtual(self) -> bool:
        return bool(self.summary["virtual"])

    @property
    def out(self) -> Path:
        """The run's directory."""
        return Path(self.summary["out"])

    @property
    def capture(self) -> Path:
        return self.out / "capture.pcapng"

    # Nodes

    def nodes(self) -> list[Node]:
        return [Node(self, row) for row in self.command("node ls")]

    def node(self, name: str) -> Node:
        nodes = {node.name: node for node in self.nodes()}
        if name not in nodes:
            raise UsageError(f"unknown node \"{name}\"; choose from: {', '.join(nodes)}", 2)
        return nodes[name]

    def addresses(self) -> dict[str, str]:
        """Each node's address, by its name."""
        return {node.name: node.address for node in self.nodes()}

    def popen(self, node: str, *program: Word, **options: Any) -> subprocess.Popen[Any]:
        """Starts a program in a node, with subprocess.Popen's options. It ends with the lab."""
        command = [self.api.program, "exec", "--lab", self.name, "--", node, *words_of(program)]
        options = {"cwd": self._cwd, "env": self._env, **options}
        return subprocess.Popen(command, **options)

    def shell(self) -> int:
        """Gives the user a prompt on the lab, as Mininet's CLI does, and then its exit status."""
        command = [self.api.program, "shell", "--lab", self.name]
        with subprocess.Popen(command, cwd=self._cwd, env=self._env) as shell:
            while True:
                with contextlib.suppress(KeyboardInterrupt):  # it is meant for the prompt
                    return shell.wait()

    # What has happened. All but subscribe() work after the lab has stopped too.

    def subscribe(self) -> Subscription:
        return Subscription(self.api, self.virtual)

    def events(self, name: str | None = None, /, **keys: object) -> list[Event]:
        """The events so far, or those of them with this name and these keys."""
        *whole_lines, _ = (self.out / "events.jsonl").read_bytes().split(b"\n")
        events = (Event(json.loads(line)) for line in whole_lines)
        return [event for event in events if event.matches(name, **keys)]

    def _on_files(self, command: Command) -> Any:
        if self._api:
            return self._api.command(command, "--", self.out)
        with self._new_api() as api:
            return api.command(command, "--", self.out)

    def messages(
        self,
        protocol: str | None = None,
        type: str | None = None,
        *,
        call: CallOrName | None = None,
        node: str | None = None,
        link: Sequence[str] | None = None,
        keep_alives: bool = True,
    ) -> list[Message]:
        """The messages so far, chosen as `trace` does. `type` is a name such as "Path"."""
        options = options_of(
            protocol=protocol,
            type=type,
            call=call if call is None or isinstance(call, str) else call.name,
            node=node,
            link=link if link is None or isinstance(link, str) else "--".join(link),
            no_keep_alives=not keep_alives,
        )
        return list(map(Message, self._on_files(["trace", *options])))

    def report(self) -> Path:
        """Writes the run's report.html."""
        return Path(self._on_files("report")["report"])
