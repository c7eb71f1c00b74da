"""A lab's events, as they happen."""

from __future__ import annotations

import queue
import time
from typing import Iterator

from .api import Api
from .channel import Line
from .errors import ExpectationError
from .records import Event

SHORTEST_STEP_S = 0.001


class Subscription:
    """The events from its making on. Each is given out once."""

    def __init__(self, api: Api, is_virtual: bool) -> None:
        self._api = api
        self._is_virtual = is_virtual
        self._queue: queue.SimpleQueue[Event | None] = queue.SimpleQueue()
        self._has_ended = False
        api.listen(self._put)

    def _put(self, line: Line | None) -> None:
        self._queue.put(None if line is None or line["event"] == "lab-gone" else Event(line))

    def _get(self, timeout: float | None) -> Event | None:
        if self._has_ended:
            return None
        try:
            event = self._queue.get(timeout=timeout)
        except queue.Empty:
            return None
        self._has_ended = event is None
        return event

    def close(self) -> None:
        """No more are collected. Those that have come can still be read."""
        self._api.stop_listening(self._put)
        self._queue.put(None)

    def __enter__(self) -> Subscription:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Event]:
        """Waits for each, until the lab stops. This does not run a virtual lab's clock."""
        return iter(lambda: self._get(None), None)

    def take(self) -> list[Event]:
        """Those that have come, without waiting."""
        return list(iter(lambda: self._get(0), None))

    def wait_for(self, name: str | None = None, /, *, timeout: float = 60, **keys: object) -> Event:
        """
        Passes over events until one has this name and these keys. `timeout` is in the lab's
        seconds. A virtual lab's clock runs meanwhile, at most a tenth further than it had to.
        """
        began, waited = time.monotonic(), 0.0
        while True:
            left = max(timeout - waited, 0)
            event = self._get(0 if self._is_virtual else left)
            if event is not None and event.matches(name, **keys):
                return event
            if event is None and (self._has_ended or not left):
                break
            if not self._is_virtual:
                waited = time.monotonic() - began
            elif event is None:
                step = max(waited / 10, SHORTEST_STEP_S)
                self._api.command("sleep", min(step, left))
                waited += step
        wanted = " ".join([name or "event", *(f"{key}={keys[key]}" for key in keys)])
        cause = "before the events ended" if self._has_ended else f"within {timeout:g} s"
        raise ExpectationError(f"there was no {wanted} {cause}", 1)
