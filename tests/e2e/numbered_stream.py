"""
Run at each end of a call, with its own and the far end's address. Sends numbered datagrams until
standard input closes. For each line on standard input it waits for more to arrive, and then prints
how many have been lost and how many have come twice, in all.
"""

import select
import socket
import sys
import time

PORT = 5004
PERIOD = 0.002
STEADY = 20  # datagrams after the question


def main(own, far):
    connection = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
    connection.bind((own, PORT))
    sent, seen, twice, awaited, due = 0, set(), 0, None, 0
    while True:
        ready = select.select([connection, sys.stdin], [], [], PERIOD)[0]
        if sys.stdin in ready:
            if not sys.stdin.readline():
                return
            awaited = STEADY
        if connection in ready:
            number = int(connection.recv(16))
            twice += number in seen
            seen.add(number)
            awaited = awaited and awaited - 1
        if time.monotonic() >= due:
            due = time.monotonic() + PERIOD
            connection.sendto(str(sent).encode(), (far, PORT))
            sent += 1
        if awaited == 0:
            print(max(seen) - min(seen) + 1 - len(seen), twice, flush=True)
            awaited = None


main(*sys.argv[1:])
