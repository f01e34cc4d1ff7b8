"""Sends the minutes that snapshots complete, and notes that in the checkpoint."""

import logging
import time
from collections import Counter
from collections.abc import Sequence

import polars as pl

from consumers.producers.feed.checkpoint import Checkpoint
from consumers.producers.feed.metrics import FeedMetrics
from consumers.producers.feed.open_minutes import OpenMinutes
from consumers.producers.feed.problems import Problems
from consumers.producers.feed.repeated_hour import Snapshot, speeds_of
from consumers.producers.replay import Replay
from consumers.transport import Transport
from consumers.transport.topics import Topics
from monitor.errors import UnavailableError
from monitor.history.readings import Readings

log = logging.getLogger(__name__)

_ROLE = "using speeds"
_REMINDER_SECONDS = 600
_LOSSES = {
    "late": "came after their minute was sent; a higher --max-lag-minutes waits for them",
    "stale": "are left out, being over an hour behind the rest",
    "ahead": "are left out, being ahead of the clock; check --timezone",
    "outage": "are left out: many segments fell to exactly 0 at once, which is an outage and no queue",
}
_UNUSABLE = {
    "ahead": "all its readings are ahead of the clock",
    "outage": "all its speeds are 0",
    "frozen": "it repeats every speed under new times",
}


class SpeedSender:
    def __init__(
        self,
        transport: Transport,
        topics: Topics,
        checkpoint: Checkpoint,
        metrics: FeedMetrics,
        problems: Problems,
        max_lag_minutes: int,
    ) -> None:
        self._transport, self._checkpoint = transport, checkpoint
        self._metrics, self._problems = metrics, problems
        self._replay = Replay(transport, topics)
        self._minutes = OpenMinutes(max_lag_minutes, checkpoint.minutes)
        self._quiet_until: dict[str, float] = {}
        metrics.progress.set(60 * self._minutes.mark)

    def progress_at(self, moment: float) -> float | None:
        """The Unix time that the speeds should be at: the last mark, and the time that has passed since."""
        if not self._minutes.mark:
            return None
        return 60 * self._minutes.mark + max(moment - (self._checkpoint.marked_at or moment), 0)

    def send(self, snapshots: Sequence[Snapshot[pl.DataFrame]]) -> None:
        for snapshot in snapshots:
            progress, mark_before = self.progress_at(snapshot.received), self._minutes.mark
            rows = speeds_of(snapshot, progress, self._minutes.latest_times())
            release = self._minutes.take(rows, time.time())
            counts = Counter(stale=release.stale, ahead=release.ahead)
            counts += self._send_means(release.late, "late") + self._send_means(release.complete, "sent")
            if self._minutes.mark > mark_before:
                self._replay.mark_progress(self._minutes.mark)
                self._checkpoint.marked_at = snapshot.received
            self._transport.flush()
            self._metrics.progress.set(60 * self._minutes.mark)
            self._count(counts)
            # A dead detector that is listed with its last time says nothing of the others.
            self._judge(is_all_ahead=2 * release.ahead > rows["kmh"].count() and not release.fresh)
        self._checkpoint.minutes = self._minutes.saved()

    def _send_means(self, rows: pl.DataFrame, outcome: str) -> Counter[str]:
        counts: Counter[str] = Counter()
        if rows.is_empty():
            return counts
        readings = Readings()
        readings.add(rows)
        for minute, segment_ids, speeds in readings.into_history().minutes():
            measured, their_speeds = self._checkpoint.last_speeds.take(minute, segment_ids, speeds)
            self._replay.send_speeds(minute, measured, their_speeds)
            counts.update({outcome: len(measured), "outage": len(segment_ids) - len(measured)})
        return counts

    def _count(self, counts: Counter[str]) -> None:
        now = time.monotonic()
        for outcome, count in counts.items():
            self._metrics.readings.labels(outcome).inc(count)
            if count and outcome in _LOSSES and now >= self._quiet_until.get(outcome, now):
                self._quiet_until[outcome] = now + _REMINDER_SECONDS
                log.warning("%d readings %s", count, _LOSSES[outcome])

    def _judge(self, is_all_ahead: bool) -> None:
        """Reports a source that answers, but whose speeds say nothing."""
        last = self._checkpoint.last_speeds
        holds = {"ahead": is_all_ahead, "outage": last.is_all_out, "frozen": last.is_frozen}
        cause = next((cause for cause in _UNUSABLE if holds[cause]), None)
        for label in _UNUSABLE:
            self._metrics.unusable.labels(label).set(label == cause)
        if cause is None:
            self._problems.working(_ROLE)
        else:
            error = UnavailableError("speeds", f"the speed feed is of no use: {_UNUSABLE[cause]}")
            self._problems.failing(_ROLE, error, _UNUSABLE[cause])
