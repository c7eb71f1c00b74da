"""
Installed copies, the package, the man page and the completion for bash.
With ASONLAB_LONG=1, every shipped lab runs from the package, and a clone is built from nothing.
"""

import importlib.metadata
import json
import os
import pathlib
import shutil
import site
import subprocess
import sys
import tempfile
import tomllib

import asonlab
import janitor
import pytest

from harness import ASONLAB, NOBODY, PATIENCE, ROOT, SHIPPED_LABS, wait_until, require_privileges
from terminal import Terminal
from users import AS_NOBODY

IS_ROOT = os.geteuid() == 0
USERS = ["root", "ordinary"] if IS_ROOT else ["ordinary"]

long = pytest.mark.skipif(not os.environ.get("ASONLAB_LONG"), reason="ASONLAB_LONG is not set")

# In a mount namespace of its own: hides the checkout, and opens a copy of /dev/net/tun to all.
AS_A_NEW_MACHINE = """
mount -t tmpfs none "$1"
mknod -m 666 "$1/tun" c 10 200
mount --bind "$1/tun" /dev/net/tun
shift
exec "$@"
"""


def run(*command, **more):
    result = subprocess.run(command, capture_output=True, text=True, timeout=4 * PATIENCE, **more)
    assert result.returncode == 0, f"{result.stdout}\n{result.stderr}"
    return result


def make(*arguments, checkout=ROOT):
    """As a user runs it, and not as a child of `make test`."""
    environment = {key: value for key, value in os.environ.items() if not key.startswith("MAKE")}
    build = [f"BUILD={os.path.relpath(ASONLAB.parent, ROOT)}"] if checkout == ROOT else []
    return run("make", "-C", checkout, *build, *arguments, env=environment)


def files_under(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def public():
    """A folder that any user may enter."""
    with tempfile.TemporaryDirectory(prefix="asonlab install ") as folder:
        os.chmod(folder, 0o755)
        yield pathlib.Path(folder)


def run_installed(prefix, user, lab, cwd=None):
    """Runs a lab with an ordinary user's PATH, by default in a new folder. Gives its results."""
    require_privileges()
    with tempfile.TemporaryDirectory() as folder:
        command = ["asonlab", "run", lab, "--json"]
        if IS_ROOT and user == "ordinary":
            os.chown(folder, NOBODY, NOBODY)
            command = [*AS_NOBODY.split(), *command]
        if IS_ROOT:
            command = ["unshare", "--mount", "sh", "-ec", AS_A_NEW_MACHINE, "sh", ROOT, *command]
        environment = {
            "PATH": f"{prefix}/bin:/usr/bin:/bin",
            "ASONLAB_RUNTIME_DIR": f"{folder}/labs",
            "TMPDIR": folder,
            **janitor.marks(),
        }
        results = json.loads(run(*command, cwd=cwd or folder, env=environment).stdout)
        report = pathlib.Path(results["out"]) / "report.html"
        assert report.is_relative_to(folder) and report.stat().st_uid == os.stat(folder).st_uid
        return results


def assert_trial_passes(prefix, user):
    results = run_installed(prefix, user, "keihanna")
    assert [call["state"] for call in results["calls"]] == ["up"] * 15


USES_THE_FIXTURE = """
def test_it(start_lab):
    lab = start_lab("two-domains", virtual=True)
    lab.expect_traffic(lab.add_call("c", "alice", "bob"))
"""


def assert_scripts_run(python, parent, *path):
    """pytest finds the fixture, and the package finds the program, though that is not on PATH."""
    with tempfile.TemporaryDirectory(dir=parent) as folder:
        pathlib.Path(folder, "test_it.py").write_text(USES_THE_FIXTURE)
        environment = {"PATH": folder, "PYTHONPATH": ":".join(map(str, path)), **janitor.marks()}
        environment["ASONLAB_RUNTIME_DIR"] = f"{folder}/labs"
        result = run(python, "-m", "pytest", "--basetemp=runs", cwd=folder, env=environment)
        assert "1 passed" in result.stdout


def test_install_and_uninstall_honour_prefix_and_destdir(tmp_path):
    prefix = tmp_path / "st age/opt/lab"
    places = [f"DESTDIR={tmp_path}/st age", "PREFIX=/opt/lab"]
    make("install", *places)
    assert files_under(prefix) >= {
        "bin/asonlab",
        "libexec/asonlab/asonlab-node",
        "lib/python3/dist-packages/asonlab/py.typed",
        "share/asonlab/apparmor/asonlab",
        "share/asonlab/topologies/lab.schema.json",
        "share/asonlab/wireshark/asonlab.lua",
        "share/bash-completion/completions/asonlab",
        "share/doc/asonlab/LICENSE",
        "share/man/man1/asonlab.1",
    }
    assert {path.suffix for path in (prefix / "share/asonlab/wireshark").iterdir()} == {".lua"}
    labs = json.loads(run(prefix / "bin/asonlab", "labs", "--json").stdout)
    folder = prefix / "share/asonlab/topologies"
    assert {lab["file"] for lab in labs} == {f"{folder}/{name}.json" for name in SHIPPED_LABS}
    assert run_installed(prefix, USERS[0], "two-domains")["passed"] == 1

    examples = files_under(ROOT / "examples")
    assert files_under(folder / "../examples") == {e for e in examples if "__pycache__" not in e}
    assert_scripts_run(sys.executable, tmp_path.parent, prefix / "lib/python3/dist-packages")

    (folder / "mine.json").write_text("{}")
    make("uninstall", *places)
    assert files_under(tmp_path) == {"st age/opt/lab/share/asonlab/topologies/mine.json"}
    assert not (prefix / "share/doc/asonlab").exists()
    assert list((prefix / "lib/python3/dist-packages").iterdir()) == []


@pytest.mark.parametrize("prefix", ["/usr/local", "~/.local"])
def test_the_python_package_goes_where_python_looks(prefix):
    folder = run(ROOT / "ci/python-folder", sys.executable, prefix).stdout.strip()
    known = [*site.getsitepackages(), site.getusersitepackages()]
    assert os.path.expanduser(f"{prefix}/{folder}") in known
    assert (
        run(ROOT / "ci/python-folder", "no-python", prefix).stdout == "lib/python3/dist-packages\n"
    )


@pytest.mark.parametrize("options", [[], ["--editable"]], ids=["copy", "editable"])
def test_pip_installs_the_package_without_a_network(tmp_path, options):
    run(sys.executable, "-m", "venv", "--without-pip", "--system-site-packages", tmp_path / "env")
    python = tmp_path / "env/bin/python"
    run(python, "-m", "pip", "install", "--isolated", "--no-index", *options, ROOT / "python")
    assert_scripts_run(python, tmp_path)
    run(python, "-m", "pip", "uninstall", "--yes", "asonlab")
    assert {path.suffix for path in tmp_path.glob("env/**/asonlab*/**/*.*")} <= {".pyc"}
    assert list(tmp_path.glob("env/**/asonlab.pth")) == []


def test_the_package_says_the_same_of_itself_everywhere(cli):
    project = tomllib.loads((ROOT / "python/pyproject.toml").read_text())["project"]
    metadata = importlib.metadata.PathDistribution(ROOT / "python/metadata")
    assert project["version"] == metadata.version == asonlab.__version__
    assert project["version"] == cli.json("version")["version"]
    assert project["requires-python"] == metadata.metadata["Requires-Python"]
    assert project["dependencies"] == [] and metadata.requires is None
    entries = {entry.group: {entry.name: entry.value} for entry in metadata.entry_points}
    assert project["entry-points"] == entries


def test_warnings_are_errors_only_on_request(monkeypatch):
    """GitHub and GitLab set CI in every pipeline."""
    monkeypatch.setenv("CI", "true")
    monkeypatch.delenv("WERROR", raising=False)
    assert "-Werror" not in make("--dry-run", "--always-make").stdout
    assert "-Werror" in make("--dry-run", "--always-make", "WERROR=1").stdout


@pytest.fixture(scope="module")
def package(public):
    make("deb", f"DEB_DIR={public}")
    (path,) = public.glob("asonlab_*.deb")
    return path


@pytest.fixture(scope="module")
def unpacked(package, public):
    run("dpkg-deb", "--extract", package, public / "root")
    return public / "root/usr"


def test_lintian_has_no_error_or_warning(package):
    run("lintian", "--fail-on", "error,warning", package)
    depends = run("dpkg-deb", "--field", package, "Depends").stdout
    assert "libjansson4" in depends and "openvswitch-switch" in depends


def test_the_trial_runs_from_the_package(unpacked):
    assert_trial_passes(unpacked, "ordinary")


def test_scripts_run_from_the_package(unpacked, tmp_path):
    assert_scripts_run(sys.executable, tmp_path, unpacked / "lib/python3/dist-packages")


@pytest.mark.parametrize("mode", [0o555, 0o500], ids=["read-only", "closed"])
def test_a_user_runs_a_lab_from_a_folder_that_is_not_theirs(unpacked, public, mode):
    folder = public / f"mode {mode:o}"
    folder.mkdir(mode)
    assert run_installed(unpacked, "ordinary", "two-domains", cwd=folder)["passed"] == 1


@long
@pytest.mark.parametrize("user", USERS)
@pytest.mark.parametrize("lab", SHIPPED_LABS)
def test_every_shipped_lab_runs_from_the_package(unpacked, lab, user):
    assert run_installed(unpacked, user, lab)["passed"] > 0


@long
@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is no git checkout")
def test_the_trial_runs_from_a_clone_that_is_gone(public):
    clone, prefix = public / "clone", public / "from clone"
    run("git", "clone", "--quiet", "--depth=1", ROOT.as_uri(), clone)
    make("install", f"PREFIX={prefix}", "CFLAGS=-O0", checkout=clone)
    shutil.rmtree(clone)
    for user in USERS:
        assert_trial_passes(prefix, user)


def test_the_man_page_has_every_command_and_option(unpacked, cli):
    environment = {**os.environ, "MANWIDTH": "1000", "LC_ALL": "C.UTF-8"}
    page = run("man", "--warnings", "-M", unpacked / "share/man", "asonlab", env=environment)
    assert page.stderr == ""
    assert all(command["usage"] in page.stdout for command in cli.json("help"))


def test_bash_completes(unpacked, cli):
    cli("up", "two-domains", "--name", "mine")
    (cli.folder / "my lab.json").touch()
    environment = {"PATH": f"{unpacked}/bin:/usr/bin:/bin", "PS1": "ready> ", "HISTFILE": ""}
    environment = {**cli.environment, **environment, "TERM": "dumb", "INPUTRC": "/dev/null"}
    with Terminal(["bash", "--norc"], cwd=cli.folder, env=environment) as bash:

        def completed(keys):
            """Types the line, and then has printf show its words."""
            bash.expect("ready> ")
            wait_until(bash.is_editing, "the line editor")
            bash.type(f"asonlab {keys}\x01printf '<%s>' \x05; echo =$?=\n")
            return bash.expect("=0=").splitlines()[-1][len("<asonlab>") :]

        bash.type(f"source '{unpacked}/share/bash-completion/completions/asonlab'\n")
        bash.expect("ready> ")
        assert completed("ru\tkeih\t--ju\tx") == "<run><keihanna><--junit><x>"
        assert completed("up rin\t8 --set disc\tcod\t") == "<up><ring:8><--set><discovery=coded>"
        assert completed("check my\\ l\t") == "<check><my lab.json>"
        assert completed("show --lab m\tal\tpor\t") == "<show><--lab><mine><alice><ports>"
        assert completed("call add --via w1,e1\tx") == "<call><add><--via><w1,e1><x>"
