"""A lab file, built or changed in code."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any, Literal, Mapping

from .api import Api, StrPath
from .errors import UsageError

Model = Literal["ason", "gmpls-overlay", "gmpls-peer", "obgp"]
Role = Literal["p", "t", "gateway", "external"]


class Topology:
    """
    Domains, nodes and links. Further keyword arguments are the lab file's keys, which are checked
    when the lab starts. `document` is the lab file itself, and may be changed freely.

    As with Mininet's Topo, a subclass may override build(), which gets the constructor's
    arguments.
    """

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        self.document: dict[str, Any] = {"version": 1, "domains": {}, "nodes": {}, "links": []}
        self.folder: Path | None = None  # of the file that it came from, for its nodes' commands
        self.build(*arguments, **keywords)

    def build(self, *arguments: Any, **keywords: Any) -> None:
        """Unless it is overridden, the keyword arguments are the lab's settings."""
        if arguments:
            raise TypeError("Topology() takes only settings; Topology.load() reads a lab")
        if keywords:
            self.settings.update(keywords)

    @staticmethod
    def load(
        source: StrPath, *, program: StrPath | None = None, env: Mapping[str, str] | None = None
    ) -> Topology:
        """From a lab file, the name of a shipped lab, or a shape such as "ring:8"."""
        topology = Topology()
        with Api(program=program, env=env) as api:
            topology.document = api.command("check --plain --", source)
            shipped = {lab["name"]: lab["file"] for lab in api.command("labs")}
        file = source if os.path.isfile(source) else shipped.get(os.fspath(source))
        topology.folder = Path(file).absolute().parent if file else None
        return topology

    def save(self, path: StrPath) -> None:
        Path(path).write_text(json.dumps(self.document, indent=2, default=os.fspath) + "\n")

    @property
    def settings(self) -> dict[str, Any]:
        settings: dict[str, Any] = self.document.setdefault("settings", {})
        return settings

    @property
    def domains(self) -> dict[str, dict[str, Any]]:
        domains: dict[str, dict[str, Any]] = self.document["domains"]
        return domains

    @property
    def nodes(self) -> dict[str, dict[str, Any]]:
        nodes: dict[str, dict[str, Any]] = self.document["nodes"]
        return nodes

    @property
    def links(self) -> list[dict[str, Any]]:
        links: list[dict[str, Any]] = self.document["links"]
        return links

    def add_domain(self, name: str, model: Model = "ason", **keys: Any) -> str:
        """Gives the name. `as_` stands for the key `as`."""
        if name in self.domains:
            raise UsageError(f"there is a domain named {name} already", 2)
        self.domains[name] = {"model": model, **{key.rstrip("_"): keys[key] for key in keys}}
        return name

    def add_node(self, name: str, role: Role, domain: str | None = None, **keys: Any) -> str:
        """Gives the name. By default it joins the latest domain, or else a new ASON domain."""
        if name in self.nodes:
            raise UsageError(f"there is a node named {name} already", 2)
        if domain is None:
            domain = list(self.domains)[-1] if self.domains else self.add_domain("core")
        self.nodes[name] = {"role": role, "domain": domain, **keys}
        return name

    def add_router(self, name: str, domain: str | None = None, **keys: Any) -> str:
        """A P node, at which calls begin and end: Mininet's host."""
        return self.add_node(name, "p", domain, **keys)

    def add_cross_connect(self, name: str, domain: str | None = None, **keys: Any) -> str:
        """A T node: Mininet's switch."""
        return self.add_node(name, "t", domain, **keys)

    def add_gateway(self, name: str, domain: str | None = None, **keys: Any) -> str:
        """A cross-connect that may link to another domain."""
        return self.add_node(name, "gateway", domain, **keys)

    def add_link(self, a: str, b: str, **keys: Any) -> dict[str, Any]:
        """Gives its entry in the document."""
        self.links.append({"ends": [a, b], **keys})
        return self.links[-1]

    def add_path(self, *nodes: str, **keys: Any) -> list[dict[str, Any]]:
        """A link from each node to the next."""
        return [self.add_link(a, b, **keys) for a, b in zip(nodes, nodes[1:])]
