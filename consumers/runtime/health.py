"""Whether the poll loops turn, and whether they can use Kafka and Redis."""

import logging
import threading

from consumers.runtime.metrics import Metrics
from consumers.runtime.resources import Clock
from monitor.errors import UnavailableError

log = logging.getLogger(__name__)

# Longer than any single wait for a server, so that an outage never looks like a hung loop.
_HUNG_SECONDS = 120


class Health:
    def __init__(self, roles: list[str], metrics: Metrics, clock: Clock) -> None:
        self._metrics, self._clock = metrics, clock
        self._lock = threading.Lock()
        self._turned_at = dict.fromkeys(roles, clock.elapsed())
        self._starting = set(roles)
        self._outages: dict[str, UnavailableError] = {}

    def turning(self, role: str) -> None:
        self._turned_at[role] = self._clock.elapsed()

    def working(self, role: str) -> None:
        if role in self._outages or role in self._starting:
            self._record(role, None)

    def failing(self, role: str, error: UnavailableError) -> None:
        self._metrics.errors.labels(error.dependency).inc()
        self.turning(role)
        self._record(role, error)

    def liveness_problems(self) -> list[str]:
        now = self._clock.elapsed()
        with self._lock:
            return [f"the {r} loop has hung" for r, at in self._turned_at.items() if now - at > _HUNG_SECONDS]

    def readiness_problems(self) -> list[str]:
        with self._lock:
            starting = [f"the {role} loop is starting" for role in self._starting]
            return sorted({*starting, *map(str, self._outages.values())})

    def _record(self, role: str, error: UnavailableError | None) -> None:
        """An outage is logged when it begins and when it ends, however many loops and retries meet it."""
        with self._lock:
            before = self._down()
            self._starting.discard(role)
            self._outages.pop(role, None)
            if error:
                self._outages[role] = error.with_traceback(None)
            down = self._down()
            for dependency in ("kafka", "redis"):
                self._metrics.dependency_up.labels(dependency).set(dependency not in down)
            if error and error.dependency not in before:
                log.error("%s; retrying", error, extra={"dependency": error.dependency})
            for dependency in before - down:
                log.info("%s is back", dependency, extra={"dependency": dependency})

    def _down(self) -> set[str]:
        return {error.dependency for error in self._outages.values()}
