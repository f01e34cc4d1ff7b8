"""kafka-python's event loop, with a time limit on every call into it.

In 3.0.13 a caller waits for the loop without a limit, and so does `close`. A request has no timer while
its connection is being set up, so a broker that goes away at that moment could stall a consumer for good.
"""

import contextlib
import threading
from concurrent.futures import Future
from typing import Any

from kafka.net.selector import NetworkSelector

_STOP_MS = 2_000


class ClientStuckError(OSError):
    """Not one of the client's own timeouts, which it would swallow."""


class BoundedEventLoop(NetworkSelector):  # type: ignore[misc]
    def __init__(self, limit_seconds: float, **config: object) -> None:
        super().__init__(**config)
        self._limit_seconds = limit_seconds
        self._stuck = False

    def run(self, coroutine: Any, *arguments: object) -> Any:
        if self._stuck or self._exception:
            raise ClientStuckError("the Kafka client has stopped working")
        if self._closed or self._io_thread in (None, threading.current_thread()):
            return super().run(coroutine, *arguments)
        outcome: Future[Any] = Future()

        async def call() -> None:
            try:
                outcome.set_result(await self._invoke(coroutine, *arguments))
            except Exception as error:
                outcome.set_exception(error)

        self.call_soon_threadsafe(call)
        try:
            outcome.exception(self._limit_seconds)
        except TimeoutError:
            # Stopping also ends its heartbeats, so that the group gives its partitions to another.
            self._stuck = True
            self.stop()
            raise ClientStuckError(f"the Kafka client did not return in {self._limit_seconds:g} s") from None
        return outcome.result()

    def stop(self, timeout_ms: float | None = None) -> None:
        super().stop(_STOP_MS if timeout_ms is None else timeout_ms)

    def drain(self, scheduled: bool = False) -> None:
        """Closing runs what is left of the loop, which fails while its own thread is still stuck in it."""
        with contextlib.suppress(RuntimeError):
            super().drain(scheduled)

    def run_forever(self) -> None:
        """A thread that comes loose after its client was closed finds no sockets, which is no news."""
        try:
            super().run_forever()
        except Exception:
            if not self._closed:
                raise
