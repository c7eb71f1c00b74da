"""Starts labs, talks to them, and accounts for their processes."""

import contextlib
import json
import os
import pathlib
import socket
import subprocess
import sys
import tempfile
import time

HERE = pathlib.Path(__file__).resolve().parent
ASONLAB = str(os.environ.get("ASONLAB_PROGRAM", HERE.parents[1] / "build" / "asonlab"))
PATIENCE = 1800
SETTLING_PATIENCE = 60
MIB = 1 << 20


class Failure(Exception):
    """A measure could not be taken."""


def run(*command, **more):
    """Gives the command's standard output."""
    words = list(map(str, command))
    more = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "timeout": PATIENCE, **more}
    result = subprocess.run(words, text=True, **more)
    if result.returncode != 0:
        raise Failure(f"{' '.join(words)}: {(result.stderr or result.stdout or '').strip()}")
    return result.stdout


def timed(*command, **more):
    """Gives the seconds that the command took, and its standard output."""
    began = time.perf_counter()
    output = run(*command, **more)
    return time.perf_counter() - began, output


def is_clearing_namespaces():
    for name in pathlib.Path("/proc").glob("[0-9]*/comm"):
        with contextlib.suppress(OSError):
            if name.read_text().endswith("+netns\n"):
                return True
    return False


def settle():
    """The kernel frees an ended run's namespaces in the background, and that slows the next."""
    deadline = time.monotonic() + SETTLING_PATIENCE
    time.sleep(0.2)
    while is_clearing_namespaces() and time.monotonic() < deadline:
        time.sleep(0.2)


def scratch():
    return tempfile.TemporaryDirectory(prefix="asonlab-bench-")


def generate(shape):
    return json.loads(run(ASONLAB, "generate", shape))


def graph_of(document):
    """The cross-connects' count, and their links as pairs of numbers from 0."""
    names = [name for name, node in document["nodes"].items() if node["role"] != "p"]
    number = {name: i for i, name in enumerate(names)}
    pairs = [link["ends"] for link in document["links"]]
    return len(names), [(number[a], number[b]) for a, b in pairs if a in number and b in number]


class Lab(contextlib.AbstractContextManager):
    """A running lab, from a document or a name, in a folder and a registry of its own."""

    def __init__(self, lab, virtual=False, **settings):
        self.scratch = scratch()
        self.folder = pathlib.Path(self.scratch.name)
        self.environment = {**os.environ, "ASONLAB_RUNTIME_DIR": str(self.folder)}
        self.environment["ASONLAB_LAB"] = "bench"
        self.out = self.folder / "out"
        if isinstance(lab, dict):
            (self.folder / "lab-file").write_text(json.dumps(lab))
            lab = self.folder / "lab-file"
        options = [f"--set={key}={value}" for key, value in settings.items()]
        options += ["--virtual"] * virtual
        self.virtual = virtual
        settle()
        self.start_s, output = self.timed("up", lab, "--name=bench", "--out", self.out, *options)
        self.pid = json.loads(output)["pid"]
        self.running = True

    def __exit__(self, *exception):
        with self.scratch:
            if self.running:
                self.down()

    def timed(self, *words):
        return timed(ASONLAB, *words, "--json", env=self.environment)

    def __call__(self, line):
        return json.loads(self.timed(*line.split())[1] or "null")

    def down(self):
        """Gives the seconds until every process had gone, and the capture's totals."""
        self.running = False
        seconds, output = self.timed("down")
        return seconds, json.loads(output)

    def inside(self, node):
        """The words that run a command in a node."""
        registry = f"ASONLAB_RUNTIME_DIR={self.folder}"
        return ["env", registry, ASONLAB, "exec", "--lab", "bench", node, "--"]

    def ask_at_once(self, requests):
        """Sends the requests of docs/internals/programs.md together, and gives their results."""
        with socket.socket(socket.AF_UNIX) as control:
            control.connect(str(self.folder / "bench.sock"))
            lines = [json.dumps({**request, "id": i + 1}) for i, request in enumerate(requests)]
            control.sendall(("\n".join(lines) + "\n").encode())
            with control.makefile() as stream:
                answers = [json.loads(stream.readline()) for _ in requests]
        for answer in answers:
            if "error" in answer:
                raise Failure(answer["error"]["text"])
        return [answer["result"] for answer in answers]

    def processes(self, *programs):
        """The /proc folders of the lab's processes: all, or those that run these programs."""
        if self.virtual:
            return [pathlib.Path(f"/proc/{self.pid}")]
        namespace = os.readlink(f"/proc/{self.pid}/ns/pid")
        found = []
        for process in pathlib.Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError):
                if os.readlink(process / "ns/pid") == namespace and (
                    not programs or (process / "comm").read_text().strip() in programs
                ):
                    found.append(process)
        return found


def mebibytes(path, label):
    """Reads a line such as `Pss: 640 kB`."""
    for line in pathlib.Path(path).read_text().splitlines():
        if line.startswith(f"{label}:"):
            return int(line.split()[1]) * 1024 / MIB
    raise Failure(f"{path} has no {label}")


def pss_mib(processes):
    return sum(mebibytes(process / "smaps_rollup", "Pss") for process in processes)


def cpu_seconds(processes):
    threads = [thread for process in processes for thread in (process / "task").iterdir()]
    return sum(int((thread / "schedstat").read_text().split()[0]) for thread in threads) / 1e9


def in_throw_away_namespaces(script, task):
    """Runs a script of this folder as PID 1 of new namespaces. JSON goes in and out."""
    user = [] if os.geteuid() == 0 else ["--map-root-user"]
    namespaces = ["--pid", "--kill-child", "--mount-proc", "--net", "--uts", "--ipc", *user]
    command = ["unshare", *namespaces, "/usr/bin/python3", "-B", HERE / script]
    settle()
    return json.loads(run(*command, input=json.dumps(task)))


def serve_task(*jobs, prepare=lambda: None):
    """The other end of in_throw_away_namespaces(): runs a job, with a /run of its own."""
    if os.getpid() != 1:
        sys.exit("This runs only in throw-away namespaces: use `make bench`")
    run("mount", "-t", "tmpfs", "-o", "mode=755", "bench", "/run")
    prepare()
    task = json.load(sys.stdin)
    job = {job.__name__: job for job in jobs}[task.pop("job")]
    print(json.dumps(job(**task)))
