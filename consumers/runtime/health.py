"""Whether the poll loops turn, and whether they can use their servers."""

import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass

from consumers.runtime.metric_set import MetricSet
from consumers.runtime.resources import Clock
from consumers.transport import StalledError
from monitor.errors import UnavailableError

log = logging.getLogger(__name__)

# Longer than any single wait for a server, so that an outage never looks like a hung loop.
_HUNG_SECONDS = 120
_STUCK_SECONDS = 60
_REMINDER_SECONDS = 60
# The first, and one after each of two new connections.
_INCURABLE_STALLS = 3
# Longer than a stall takes to show. Until then, a client that fetches nothing seems to work.
_CURED_SECONDS = 45


@dataclass
class _Stalls:
    """A loop's stalls since it was last known to read."""

    count: int = 0
    cause: str = ""
    working_since: float | None = None


class Health:
    """Liveness fails when a restart may help, and readiness whenever the work is not being done."""

    def __init__(self, roles: list[str], metrics: MetricSet, clock: Clock) -> None:
        self._metrics, self._clock = metrics, clock
        self._lock = threading.Lock()
        self._turned_at = dict.fromkeys(roles, clock.elapsed())
        self._starting = set(roles)
        self._outages: dict[str, UnavailableError] = {}
        self._logged_at: dict[str, float] = {}
        self._stuck: dict[str, float] = {}
        self._stalls: dict[str, _Stalls] = {}

    def turning(self, role: str) -> None:
        """Other names than the roles can be working or failing too, but have no loop of their own."""
        if role in self._turned_at:
            self._turned_at[role] = self._clock.elapsed()

    def all_turning(self) -> None:
        for role in self._turned_at:
            self.turning(role)

    def working(self, role: str) -> None:
        if role in self._stalls and not self._is_cured(role):
            return
        if role in self._outages or role in self._starting:
            self._record(role, None)

    def failing(self, role: str, error: UnavailableError) -> None:
        self._metrics.errors.labels(error.dependency).inc()
        self.turning(role)
        self._record(role, error)
        self._count_stall(role, error)

    def report_if_stuck(self, role: str, whereabouts: Callable[[], str]) -> None:
        """For a thread other than the loop's. Logs once each time, with the call that causes it."""
        turned_at = self._turned_at[role]
        if self._clock.elapsed() - turned_at > _STUCK_SECONDS and self._stuck.get(role) != turned_at:
            self._stuck[role] = turned_at
            log.error("the %s loop has not turned for %d s; it is in %s", role, _STUCK_SECONDS, whereabouts())

    def liveness_problems(self) -> list[str]:
        now = self._clock.elapsed()
        with self._lock:
            hung = [f"the {r} loop has hung" for r, at in self._turned_at.items() if now - at > _HUNG_SECONDS]
            return hung + [
                f"the {role} loop stalls on every new connection: {stalls.cause}"
                for role, stalls in self._stalls.items()
                if stalls.count >= _INCURABLE_STALLS
            ]

    def readiness_problems(self) -> list[str]:
        with self._lock:
            starting = [f"the {role} loop is starting" for role in self._starting]
            stuck = [
                f"the {r} loop is stuck" for r, at in self._turned_at.items() if self._stuck.get(r) == at
            ]
            return sorted({*starting, *stuck, *map(str, self._outages.values())})

    def _count_stall(self, role: str, error: UnavailableError) -> None:
        """Any other failure neither adds to the count nor ends it."""
        with self._lock:
            if isinstance(error, StalledError):
                stalls = self._stalls.setdefault(role, _Stalls())
                stalls.count, stalls.cause = stalls.count + 1, str(error)
                if stalls.count == _INCURABLE_STALLS:
                    log.error("new connections do not cure the %s loop; this process needs a restart", role)
            if role in self._stalls:
                self._stalls[role].working_since = None

    def _is_cured(self, role: str) -> bool:
        """Notes that a loop that had stalled seems to work, and forgets its stalls once that has lasted."""
        now, stalls = self._clock.elapsed(), self._stalls[role]
        if stalls.working_since is None:
            stalls.working_since = now
        if cured := now - stalls.working_since >= _CURED_SECONDS:
            with self._lock:
                del self._stalls[role]
        return cured

    def _record(self, role: str, error: UnavailableError | None) -> None:
        """An outage is logged as it begins, once a minute, and as it ends, however many retries meet it."""
        with self._lock:
            before = self._down()
            self._starting.discard(role)
            self._outages.pop(role, None)
            if error:
                self._outages[role] = error.with_traceback(None)
            down = self._down()
            for dependency in self._metrics.dependencies:
                self._metrics.dependency_up.labels(dependency).set(dependency not in down)
            if error:
                self._log_outage(error, begins=error.dependency not in before)
            for dependency in before - down:
                log.info("%s is back", dependency, extra={"dependency": dependency})

    def _log_outage(self, error: UnavailableError, begins: bool) -> None:
        now, dependency = self._clock.elapsed(), error.dependency
        if begins or now - self._logged_at[dependency] >= _REMINDER_SECONDS:
            self._logged_at[dependency] = now
            log.error("%s; retrying" if begins else "still %s", error, extra={"dependency": dependency})

    def _down(self) -> set[str]:
        return {error.dependency for error in self._outages.values()}
