"""
Runs asonlab-node from the equipment file alone, and keeps it away from the supervisor. To the lab
that is somebody else's program, which speaks all the protocols.
"""

import json
import os
import socket
import subprocess

with open(os.environ["ASONLAB_EQUIPMENT"]) as file:
    equipment = json.load(file)
ours, theirs = socket.socketpair()
node = subprocess.Popen("exec asonlab-node 3<&0", shell=True, stdin=theirs)
ours.sendall(json.dumps(equipment).encode() + b"\n")
while ours.recv(65536):
    pass
