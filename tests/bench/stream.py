"""
Run at each end of a call, with its own and the far end's address. Sends a datagram every
millisecond. For each line on standard input it prints the longest silence, in milliseconds, since
the line before; but only once datagrams are arriving again.
"""

import select
import socket
import struct
import sys
import time

PORT = 5004
PERIOD = 0.001
STEADY = 100  # datagrams after the question
SO_TIMESTAMPNS = 35


def arrival(connection):
    """The kernel's time, so that our own turn on the processor does not count."""
    _, [(_, _, stamp)], _, _ = connection.recvmsg(1, socket.CMSG_SPACE(16))
    seconds, nanoseconds = struct.unpack("ll", stamp)
    return seconds + nanoseconds / 1e9


def main(own, far):
    connection = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    connection.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
    connection.bind((own, PORT))
    due, last, longest, awaited = time.monotonic(), None, 0, None
    while True:
        if time.monotonic() >= due:
            connection.sendto(b"x", (far, PORT))
            due = max(due + PERIOD, time.monotonic())
        ready = select.select([connection, sys.stdin], [], [], max(due - time.monotonic(), 0))[0]
        if sys.stdin in ready:
            if not sys.stdin.readline():
                return
            awaited = STEADY
        if connection in ready:
            now = arrival(connection)
            longest, last = max(longest, now - (last or now)), now
            awaited = awaited and awaited - 1
        if awaited == 0:
            print(longest * 1000, flush=True)
            longest, awaited = 0, None


main(*sys.argv[1:])
