"""`trace` against `tshark -r`, each printing a line for every message of a large capture."""

import pathlib
import struct
import subprocess

import labs
from figures import show

CAPTURE_BYTES = 100_000_000
PACKET_BLOCK = 6


def blocks_of(capture):
    data, offset = capture.read_bytes(), 0
    while offset < len(data):
        kind, size = struct.unpack_from("=II", data, offset)
        yield kind, data[offset : offset + size]
        offset += size


def time_of(block):
    high, low = struct.unpack_from("=II", block, 12)
    return high << 32 | low


def repeat(capture, target):
    """Writes the capture's packets again and again, later each time."""
    blocks = list(blocks_of(capture))
    packets = [block for kind, block in blocks if kind == PACKET_BLOCK]
    span, shift = time_of(packets[-1]) - time_of(packets[0]) + 1, 0
    with target.open("wb") as out:
        out.writelines(block for kind, block in blocks if kind != PACKET_BLOCK)
        while out.tell() < CAPTURE_BYTES:
            for block in packets:
                stamp = struct.pack("=II", *divmod(time_of(block) + shift, 1 << 32))
                out.write(block[:12] + stamp + block[20:])
            shift += span


def measure(runs):
    with labs.scratch() as folder:
        out, large = pathlib.Path(folder, "out"), pathlib.Path(folder, "large.pcapng")
        labs.run(labs.ASONLAB, "run", "keihanna", "--out", out, "--set", "tap=control")
        repeat(out / "capture.pcapng", large)
        ours, theirs = [], []
        for _ in range(runs):
            ours.append(labs.timed(labs.ASONLAB, "trace", large, stdout=subprocess.DEVNULL)[0])
            theirs.append(labs.timed("tshark", "-r", large, stdout=subprocess.DEVNULL)[0])
    our_time = show("trace, on 100 MB of the trial's packets", ours, "s")
    show("faster by", show("tshark -r", theirs, "s") / our_time, "times", at_least=10)
