"""Fixtures for pytest, which finds them by itself once this package is installed."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import Any, Iterator, Mapping

import pytest

from .api import StrPath
from .lab import Lab
from .topology import Topology


class LabStarter(contextlib.ExitStack):
    """Starts labs with Lab's arguments, and stops them all when it is closed."""

    def __init__(self, folder: Path, **defaults: Any) -> None:
        super().__init__()
        self.folder = folder
        self.defaults = defaults
        self.count = 0

    def __call__(self, source: Topology | Mapping[str, Any] | StrPath, **options: Any) -> Lab:
        self.count += 1
        options = {"out": self.folder / f"lab-run-{self.count}", **self.defaults, **options}
        lab = self.enter_context(Lab(source, **options))
        print(f"The files of lab {lab.name} are in {lab.out}")  # pytest shows it on a failure
        return lab


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("asonlab").addoption(
        "--virtual-labs",
        action="store_true",
        help="start virtual labs, unless a test says virtual=False",
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "lab(source, **options): what the fixture `lab` starts")


@pytest.fixture
def start_lab(request: pytest.FixtureRequest, tmp_path: Path) -> Iterator[LabStarter]:
    """A function that takes Lab's arguments and gives a running lab, which stops with the test."""
    with LabStarter(tmp_path, virtual=request.config.getoption("virtual_labs")) as starter:
        yield starter


@pytest.fixture
def lab(request: pytest.FixtureRequest, start_lab: LabStarter) -> Lab:
    """The running lab that the test's mark describes: @pytest.mark.lab("two-domains")."""
    mark = request.node.get_closest_marker("lab")
    if mark is None:
        pytest.fail('the fixture `lab` needs a mark such as @pytest.mark.lab("two-domains")', False)
    return start_lab(*mark.args, **mark.kwargs)
