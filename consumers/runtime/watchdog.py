"""Ends a process whose /healthz fails, for supervisors such as Compose that restart only what has exited."""

import logging
import os
import threading
import time

from consumers.runtime.health import Health

log = logging.getLogger(__name__)

# Long enough for a probe to see the failure, and for a process that was frozen to turn its loops again.
_FAILED_CHECKS = 30
_SECONDS_BETWEEN_CHECKS = 1


def exit_when_unhealthy(health: Health) -> None:
    """Watches from a thread of its own, for as long as the process lives."""
    threading.Thread(target=_watch, args=[health], name="watchdog", daemon=True).start()


def _watch(health: Health) -> None:
    failed = 0
    while failed < _FAILED_CHECKS:
        time.sleep(_SECONDS_BETWEEN_CHECKS)
        problems = health.liveness_problems()
        failed = failed + 1 if problems else 0
    log.error("exiting, to be restarted: %s", "; ".join(problems))
    # A loop that has hung would hold up an orderly exit, and nothing is lost by a crash.
    os._exit(1)
