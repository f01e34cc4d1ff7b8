"""The thread that keeps one consumer running through outages."""

import gc
import random
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from consumers.runtime.health import Health
from consumers.runtime.poll_loop import Consumer
from consumers.runtime.resources import Context
from consumers.settings import ConnectionSettings
from consumers.transport import Transport
from consumers.transport.connections import open_kafka
from monitor.errors import UnavailableError
from monitor.store.database import StaleStateError

_FIRST_RETRY_SECONDS = 0.2
_LAST_RETRY_SECONDS = 5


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
        self._retry_seconds: float = _FIRST_RETRY_SECONDS
        self.failure: Exception | None = None

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._consume()
            except UnavailableError as error:
                self._health.failing(self.name, error)
                # The client's failed connections keep their sockets until their cycles are collected.
                gc.collect()
                self._stopping.wait(self._retry_seconds * random.uniform(0.5, 1))
                self._retry_seconds = min(2 * self._retry_seconds, _LAST_RETRY_SECONDS)
            except Exception as error:
                self.failure = error
                self._stopping.set()

    def whereabouts(self) -> str:
        """The calls that the thread is in, the innermost first."""
        frame = sys._current_frames().get(self.ident or 0)
        calls = reversed(traceback.extract_stack(frame, limit=8)) if frame else ()
        return " < ".join(f"{Path(call.filename).stem}.{call.name}" for call in calls)

    def _consume(self) -> None:
        context = self._shared
        context.open_namespace(lambda: self._health.turning(self.name))
        with open_kafka(self._connection) as transport:
            context.topics.create_missing(transport, self._connection.partitions)
            with closing(self._create(context, transport)) as consumer:
                while not self._stopping.is_set():
                    consumer.step()
                    self._health.turning(self.name)
                    if consumer.is_established:
                        self._health.working(self.name)
                        self._retry_seconds = _FIRST_RETRY_SECONDS
                with suppress(StaleStateError):
                    consumer.commit()
