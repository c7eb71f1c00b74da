"""
Script asonlab, a testbed for optical control planes.

    with asonlab.Lab("two-domains", virtual=True) as lab:
        call = lab.add_call("c1", "alice", "bob")
        lab.expect_traffic(call)

Lab is the way in, Topology builds one in code, and Api runs any command.
"""

from .api import Answer, Api, Pending
from .errors import (
    ApiError,
    CallRefusedError,
    Error,
    ExpectationError,
    LabWarning,
    MachineError,
    ProgramError,
    RefusedError,
    UsageError,
)
from .events import Subscription
from .lab import Lab, Node
from .records import Call, Completed, Event, Hop, Link, LinkUsage, Message, Refusal, Row, Session
from .topology import Topology

__version__ = "0.1.0"

__all__ = [
    "Answer",
    "Api",
    "ApiError",
    "Call",
    "CallRefusedError",
    "Completed",
    "Error",
    "Event",
    "ExpectationError",
    "Hop",
    "Lab",
    "LabWarning",
    "Link",
    "LinkUsage",
    "MachineError",
    "Message",
    "Node",
    "Pending",
    "ProgramError",
    "Refusal",
    "RefusedError",
    "Row",
    "Session",
    "Subscription",
    "Topology",
    "UsageError",
]
