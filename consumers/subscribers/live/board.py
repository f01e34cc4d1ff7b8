"""What the live page knows: the open queues, and the messages of recent accidents. Its size is bounded."""

import threading
from collections import OrderedDict
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import msgspec

from consumers.subscribers.live.answers import RecentResult
from consumers.subscribers.live.features import DrawnQueue, extent_of
from monitor.messages.arrival import EarlyWarning
from monitor.messages.queue_state import QueueState
from monitor.messages.result import Result
from monitor.network import Network
from monitor.report.wording import narrate, place_of
from monitor.simulation import SIMULATED_SOURCE

# Beyond these, what has been unchanged for longest is forgotten.
MAX_QUEUE_BYTES = MAX_HISTORY_BYTES = 128 * 1024**2
RECENT_RESULTS = 30

_WARNINGS_KEPT = 2_000
# Accidents are decided one after another, so the last state of one can come after later times of others.
_LAPSE = timedelta(minutes=10)


@dataclass
class _History:
    """Messages as they were published. The warnings are keys, which drops those that were sent twice."""

    state: bytes = b"null"
    warnings: dict[bytes, None] = field(default_factory=dict)
    result: bytes = b"null"
    revision: int = 0
    size: int = 0


class Board:
    """One thread writes, and others read. A message that is not Spillback's raises, and changes nothing."""

    def __init__(self, network: Network) -> None:
        self.network, self._lock = network, threading.Lock()
        self.extent = extent_of(network)
        self._queues: OrderedDict[str, DrawnQueue] = OrderedDict()
        self._histories: OrderedDict[str, _History] = OrderedDict()
        self._results: dict[str, tuple[int, RecentResult]] = {}
        self._queue_bytes = self._history_bytes = 0
        self.as_of: datetime | None = None
        self.simulated = False
        self._overflows_until: datetime | None = None

    def add_state(self, value: bytes) -> None:
        state = msgspec.json.decode(value, type=QueueState)
        _require_zones(state.issued_at, state.expires_at, state.reported_at)
        drawn = DrawnQueue(state, self.network) if state.is_open else None
        with self._lock:
            self.as_of = max(state.issued_at, self.as_of or state.issued_at)
            self._history_of(state.event_id).state = value
            self._weigh(state.event_id)
            self._drop_queue(state.event_id)
            if drawn:
                self._queues[state.event_id] = drawn
                self._queue_bytes += drawn.size
            while self._queue_bytes > MAX_QUEUE_BYTES:
                self._drop_queue(next(iter(self._queues)))
                self._overflows_until = self.as_of + _LAPSE

    @property
    def overflows(self) -> bool:
        """Whether queues that may still stand have been forgotten."""
        return bool(self._overflows_until and self.as_of and self.as_of < self._overflows_until)

    def remove_state(self, event_id: str) -> None:
        with self._lock:
            self._drop_queue(event_id)

    def add_warning(self, value: bytes) -> None:
        event_id = msgspec.json.decode(value, type=EarlyWarning).event_id
        with self._lock:
            warnings = self._history_of(event_id).warnings
            warnings[value] = None
            if len(warnings) > _WARNINGS_KEPT:
                del warnings[next(iter(warnings))]
            self._weigh(event_id)

    def add_result(self, value: bytes, published_ms: int) -> None:
        result = msgspec.json.decode(value, type=Result)
        listed = RecentResult(
            event_id=result.event_id,
            status=result.status,
            place=place_of(result.accident),
            reported_at=result.accident.timestamp,
            extra_minutes=result.queue.extra_minutes if result.queue else None,
            story=narrate(result),
        )
        with self._lock:
            if result.revision >= (history := self._history_of(result.event_id)).revision:
                history.result, history.revision = value, result.revision
                self._results[result.event_id] = published_ms, listed
                self.simulated = result.accident.source == SIMULATED_SOURCE
            if len(self._results) > RECENT_RESULTS:
                del self._results[min(self._results, key=lambda event_id: self._results[event_id][0])]
            self._weigh(result.event_id)

    def open_queues(self) -> list[DrawnQueue]:
        """The costliest first. One whose end was never published has lapsed once others are past it."""
        with self._lock:
            for event_id in [
                i for i, q in self._queues.items() if self.as_of and self.as_of - q.expires_at > _LAPSE
            ]:
                self._drop_queue(event_id)
            queues = list(self._queues.values())
        return sorted(queues, key=_rank)

    def recent_results(self) -> list[RecentResult]:
        with self._lock:
            return [listed for _, listed in sorted(self._results.values(), key=lambda pair: -pair[0])]

    def history(self, event_id: str) -> bytes | None:
        """An `AccidentHistory` in JSON."""
        with self._lock:
            if (history := self._histories.get(event_id)) is None:
                return None
            parts = msgspec.json.encode(event_id), history.state, b",".join(history.warnings), history.result
        return b'{"event_id":%b,"queue":%b,"warnings":[%b],"result":%b}' % parts

    def _drop_queue(self, event_id: str) -> None:
        if drawn := self._queues.pop(event_id, None):
            self._queue_bytes -= drawn.size

    def _history_of(self, event_id: str) -> _History:
        history = self._histories.setdefault(event_id, _History())
        self._histories.move_to_end(event_id)
        return history

    def _weigh(self, event_id: str) -> None:
        history = self._histories[event_id]
        size = 600 + len(history.state) + len(history.result) + sum(map(len, history.warnings))
        self._history_bytes += size - history.size
        history.size = size
        while self._history_bytes > MAX_HISTORY_BYTES:
            self._history_bytes -= self._histories.popitem(last=False)[1].size


def _rank(queue: DrawnQueue) -> tuple[object, ...]:
    summary = queue.summary
    return summary.state != "queued", -(summary.extra_minutes or 0), summary.reported_at, summary.event_id


def _require_zones(*times: datetime) -> None:
    if any(time.tzinfo is None for time in times):
        raise msgspec.ValidationError("a time has no offset")
