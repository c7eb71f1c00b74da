import contextlib
import json
import os
import pathlib
import shutil
import signal
import tempfile

import janitor
import pytest

pytest.register_assert_rewrite("harness")

from harness import (  # noqa: E402
    ASONLAB,
    FORMAT_1,
    NO_PRIVILEGES,
    Cli,
    Starter,
    require_privileges,
    small_lab,
)

# A shell starts a background job with SIGINT ignored, which the commands under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)
for number in signal.SIGQUIT, signal.SIGHUP, signal.SIGTERM:
    signal.signal(number, signal.SIG_DFL)
signal.pthread_sigmask(signal.SIG_SETMASK, [])


def pytest_configure(config):
    config.addinivalue_line("markers", "privileged: skipped where no real lab can start")
    if not hasattr(config, "workerinput"):
        config.add_cleanup(janitor.start())


def pytest_runtest_setup(item):
    if item.get_closest_marker("privileged"):
        require_privileges()


def count_unprivileged_skips(config):
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    skipped = reporter.stats.get("skipped", []) if reporter else []
    return sum(NO_PRIVILEGES in str(report.longrepr) for report in skipped)


def pytest_sessionfinish(session):
    if os.environ.get("ASONLAB_REQUIRE_REAL") and count_unprivileged_skips(session.config):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


def pytest_terminal_summary(terminalreporter, config):
    if count := count_unprivileged_skips(config):
        line = f"Skipped for want of privileges, since they need a real lab: {count}."
        if os.environ.get("ASONLAB_REQUIRE_REAL"):
            line += " That is a failure, since ASONLAB_REQUIRE_REAL is set."
        terminalreporter.write_line(line, yellow=True)


@contextlib.contextmanager
def private_cli(folder):
    with tempfile.TemporaryDirectory(prefix="asonlab-test-") as registry:
        cli = Cli(folder, registry)
        try:
            yield cli
        finally:
            cli.stop_all()


@pytest.fixture
def cli(tmp_path):
    with private_cli(tmp_path) as instance:
        yield instance


@pytest.fixture(scope="module")
def module_cli(tmp_path_factory):
    """For a lab that the tests of one file share."""
    with private_cli(tmp_path_factory.mktemp("module")) as instance:
        yield instance


@pytest.fixture
def start_lab(cli):
    """Takes the arguments of asonlab.Lab, and gives a running lab, which stops with the test."""
    with Starter(cli) as starter:
        yield starter


@pytest.fixture(scope="module")
def module_start_lab(module_cli):
    with Starter(module_cli) as starter:
        yield starter


@pytest.fixture
def stored_run(cli):
    """A copy of a run of format version 1, whose messages are the same every time."""
    return shutil.copytree(FORMAT_1 / "run", cli.folder / "run")


@pytest.fixture
def public_folder():
    """A copy of the programs that any user can run, wherever the source tree is."""
    with tempfile.TemporaryDirectory() as name:
        folder = pathlib.Path(name)
        folder.chmod(0o777)
        for program in ASONLAB, ASONLAB.with_name("asonlab-node"):
            shutil.copy(program, folder)
        (folder / "lab.json").write_text(json.dumps(small_lab()))
        yield folder
