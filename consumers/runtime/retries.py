"""Keeps a loop running through outages, and the thread that does so for one consumer."""

import gc
import random
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from consumers.runtime.health import Health
from consumers.runtime.poll_loop import Consumer
from consumers.runtime.resources import Context
from consumers.settings.connection import ConnectionSettings
from consumers.transport import Transport
from consumers.transport.connections import open_kafka
from monitor.errors import UnavailableError
from monitor.store.database import StaleStateError

_FIRST_RETRY_SECONDS = 0.2
_LAST_RETRY_SECONDS = 5


def keep_trying(
    role: str,
    work: Callable[[Callable[[], None]], None],
    health: Health,
    stopping: threading.Event,
    first_seconds: float | None = None,
) -> None:
    """Starts `work` again after each outage. It is given a function to call whenever it finds itself working.

    A server that has never answered is more likely a mistake, so after `first_seconds` that is an error.
    """
    pause = _FIRST_RETRY_SECONDS
    deadline = None if first_seconds is None else time.monotonic() + first_seconds

    def working() -> None:
        nonlocal pause, deadline
        health.working(role)
        pause, deadline = _FIRST_RETRY_SECONDS, None

    while not stopping.is_set():
        try:
            work(working)
        except UnavailableError as error:
            if deadline is not None and time.monotonic() > deadline:
                raise
            health.failing(role, error)
            # The client's failed connections keep their sockets until their cycles are collected.
            gc.collect()
            stopping.wait(pause * random.uniform(0.5, 1))
            pause = min(2 * pause, _LAST_RETRY_SECONDS)


class Worker(threading.Thread):
    """The thread of one consumer.

    An outage is treated as a crash: the consumer is dropped with all it holds, and a new one starts. So
    there is one way to recover, memory cannot grow meanwhile, and the partitions are free for a process
    that can still reach the servers. Any other failure stops the service and is kept in `failure`.
    """

    def __init__(
        self,
        role: str,
        create: Callable[[Context, Transport], Consumer],
        context: Context,
        connection: ConnectionSettings,
        health: Health,
        stopping: threading.Event,
    ) -> None:
        super().__init__(name=role)
        self._create, self._connection = create, connection
        # Not `_context`, which is Thread's own from Python 3.14.
        self._shared = context
        self._health, self._stopping = health, stopping
        self.failure: Exception | None = None

    def run(self) -> None:
        try:
            keep_trying(self.name, self._consume, self._health, self._stopping)
        except Exception as error:
            self.failure = error
            self._stopping.set()

    def whereabouts(self) -> str:
        """The calls that the thread is in, the innermost first."""
        frame = sys._current_frames().get(self.ident or 0)
        calls = reversed(traceback.extract_stack(frame, limit=8)) if frame else ()
        return " < ".join(f"{Path(call.filename).stem}.{call.name}" for call in calls)

    def _consume(self, working: Callable[[], None]) -> None:
        context = self._shared
        context.open_namespace(lambda: self._health.turning(self.name))
        with open_kafka(self._connection) as transport:
            context.topics.create_missing(transport, self._connection.partitions)
            with closing(self._create(context, transport)) as consumer:
                while not self._stopping.is_set():
                    consumer.step()
                    self._health.turning(self.name)
                    if consumer.is_established:
                        working()
                with suppress(StaleStateError):
                    consumer.commit()
