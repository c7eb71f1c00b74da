"""Finding the program `asonlab`."""

from __future__ import annotations

import json
import os
import shutil
from pathlib import Path
from typing import Iterator, Mapping
from urllib.parse import unquote, urlparse

from .errors import ApiError

HERE = Path(__file__).resolve().parent


def _beside_package() -> Iterator[Path]:
    """In a checkout, or under the prefix of PREFIX/lib/pythonX/*-packages."""
    above = HERE.parents
    if (above[0] / "pyproject.toml").exists():
        yield above[0].parent / "build" / "asonlab"
    elif len(above) > 3:
        yield above[3] / "bin" / "asonlab"


def _in_checkout_of_pip() -> Iterator[Path]:
    """pip notes the folder from which it has installed a package."""
    for note in HERE.parent.glob("asonlab-*.dist-info/direct_url.json"):
        url = urlparse(json.loads(note.read_text())["url"])
        if url.scheme == "file":
            yield Path(unquote(url.path)).parent / "build" / "asonlab"


def find_program(environment: Mapping[str, str] | None = None) -> str:
    """$ASONLAB_PROGRAM, or else the program that came with this package, or else that on PATH."""
    environment = os.environ if environment is None else environment
    if chosen := environment.get("ASONLAB_PROGRAM"):
        return chosen
    for candidate in map(str, [*_beside_package(), "asonlab", *_in_checkout_of_pip()]):
        if found := shutil.which(candidate, path=environment.get("PATH")):
            return found
    raise ApiError(
        "the program asonlab is not on PATH. Build it with `make` or install it, "
        "or set ASONLAB_PROGRAM to its path"
    )
