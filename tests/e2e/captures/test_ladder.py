"""`asonlab trace --ladder` fits the terminal, and loses nothing by that."""

import fcntl
import os
import pty
import re
import struct
import subprocess
import termios

import pcap_files as build
import pytest
from harness import ASONLAB, PATIENCE, trace

RAW_IP = 101


def chain(cli, names):
    """A capture in which a PathErr goes from each node to the next, and back."""
    error = build.rsvp(3, (1, 7, "c0000209 00000001 c0000201"), (6, 1, "c0000201 00180005"))
    hops = [(n, n + 1) for n in range(1, len(names))]
    hops += [(far, near) for near, far in reversed(hops)]
    packet = build.ipv4(46, error)
    frames = [packet[:12] + bytes([10, 0, 0, a, 10, 0, 0, b]) + packet[20:] for a, b in hops]
    named = [(f"10.0.0.{n}", name) for n, name in enumerate(names, 1)]
    path = cli.folder / "chain.pcapng"
    path.write_bytes(build.pcapng([(RAW_IP, "x")], [(0, frame) for frame in frames], named))
    return path


def ladder(path, *options, columns=None, **streams):
    environment = {key: value for key, value in os.environ.items() if key != "COLUMNS"}
    environment |= {"COLUMNS": str(columns)} if columns else {}
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    command = [ASONLAB, "trace", path, "--ladder", *options]
    return subprocess.run(
        command, env=environment, text=True, check=True, timeout=PATIENCE, **streams
    ).stdout


def read_back(text):
    """Each rung as a reader takes it: the names above its arrow's ends, and all its words."""
    rungs = []
    for part in text.split("\n\n"):
        key, _, _ = part.partition("seconds")
        long_names = {
            title: "".join(name.split()) for title, name in re.findall(r"(\[\d+\])([^[]+)", key)
        }
        names, in_heading = {}, True
        for line in part.replace("seconds", " " * 7).splitlines()[key.count("\n") :]:
            words = line.rpartition("|")[2]
            if arrow := re.search(r"\|(<-.*?|-.*?>)\|", line):
                in_heading = False
                ends = [names[arrow.start()], names[arrow.end() - 1]]
                ends = ends[::-1] if arrow[1][0] == "<" else ends
                rungs.append([*ends, arrow[1].strip("<->") + words])
            elif in_heading:
                for word in re.finditer(r"[^| ]+", line):
                    names[word.start()] = long_names.get(word[0], word[0])
            else:
                rungs[-1][2] += words
    return [
        (source, destination, re.sub("[ :]", "", words)) for source, destination, words in rungs
    ]


def assert_fits_and_is_whole(cli, path, width, *options):
    text = ladder(path, *options, columns=width)
    assert max(map(len, text.splitlines())) <= width
    assert read_back(text) == [
        (line["source"], line["destination"], re.sub("[ :]", "", line["message"] + line["summary"]))
        for line in trace(cli, path, *options)
    ]
    return text


@pytest.mark.parametrize("width", [40, 80, 132])
@pytest.mark.parametrize(
    "names",
    [["a", "b"], [f"node-number-{n}" for n in range(30)], ["a" * 64, "けいはんな", "b", "c" * 64]],
)
def test_any_names_and_any_number_of_nodes_fit(cli, names, width):
    assert_fits_and_is_whole(cli, chain(cli, names), width)


def test_a_call_across_keihanna_fits_80_columns_in_one_piece(cli):
    cli("run", "keihanna", "--virtual", "--out", "run")
    run = cli.folder / "run"
    assert len({line["source"] for line in trace(cli, run, "--call", "c7")}) >= 8
    assert assert_fits_and_is_whole(cli, run, 80, "--call", "c7").count("seconds") == 1


def test_the_width_is_the_terminals_and_a_file_has_none(cli):
    path = chain(cli, "abcd")
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 60, 0, 0))
    narrow = ladder(path, columns=60)
    assert ladder(path, stderr=theirs) == narrow
    assert ladder(path, stderr=theirs, columns=70) == ladder(path, columns=70) != narrow

    with open(cli.folder / "ladder.txt", "w+") as file:
        ladder(path, stdout=file, stderr=theirs)
        file.seek(0)
        assert len(file.readlines()) == 1 + 6
    assert ladder(path, columns="wide") == ladder(path) != narrow

    ladder(path, stdout=theirs, columns=200)
    os.close(theirs)
    with open(ours) as terminal:
        assert [terminal.readline() for _ in narrow.splitlines()] == narrow.splitlines(True)
