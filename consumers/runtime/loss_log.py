"""Says in words what input was lost and what to do, and logs that at a bounded rate."""

import logging
import math
import threading
from collections.abc import Iterable

from monitor.limits import MAX_ALLOWED_LATENESS
from monitor.store.losses import Loss, merge_losses

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_LINES = 60


def describe_loss(loss: Loss) -> str:
    count, topic = f"{loss.count:,}", loss.topic
    match loss.kind:
        case "deleted_unread":
            return f"{count} records of {topic} were deleted before they were read"
        case "topic_recreated":
            return f"{topic} was made anew or lost its records, and is read from its start"
        case "late":
            return f"{count} readings of {topic} came late, by up to {loss.minutes_late:,} minutes"
        case "unknown_segment":
            return f"{count} readings of {topic} are of unknown segments, such as {loss.example!r}"
        case "dead_letter":
            return f"{count} messages of {topic} became dead letters (the last: {loss.example})"


def advise_on_loss(loss: Loss) -> str:
    match loss.kind:
        case "deleted_unread":
            return "raise the topic's retention, and publish the accidents of that time again"
        case "topic_recreated":
            return "what it held unread is gone; if it now holds older history, run `spillback reset`"
        case "late" if loss.minutes_late <= MAX_ALLOWED_LATENESS:
            return (
                f"they raise no warning; --allowed-lateness {loss.minutes_late} would have covered them, "
                "and needs `spillback reset`"
            )
        case "late":
            return "no --allowed-lateness covers that; mend the clock, or replay into another --namespace"
        case "unknown_segment":
            return "they are dropped; add the segments to the network and send SIGHUP"
        case "dead_letter":
            return "mend the producer; the dead-letter topic has each message with its cause"


class LossLog:
    """At most one line a minute for each kind and topic. What comes in between is summed into the next."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._unlogged: list[Loss] = []
        self._logged_at: dict[tuple[str, str], float] = {}

    def add(self, losses: Iterable[Loss]) -> None:
        with self._lock:
            self._unlogged = merge_losses([*self._unlogged, *losses])

    def write_due(self, now: float = math.inf) -> None:
        """Without a time, everything is due."""
        with self._lock:
            for loss in list(self._unlogged):
                if now - self._logged_at.get((loss.kind, loss.topic), -math.inf) >= _SECONDS_BETWEEN_LINES:
                    self._logged_at[loss.kind, loss.topic] = now
                    self._unlogged.remove(loss)
                    fields = {"loss": loss.kind, "topic": loss.topic, "count": loss.count}
                    log.warning("%s: %s", describe_loss(loss), advise_on_loss(loss), extra=fields)
