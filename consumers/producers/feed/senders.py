"""Sends what is new in snapshots. Each sender notes that in the checkpoint, which its caller then writes."""

import hashlib
import logging
import time
from collections.abc import Sequence
from typing import Literal

import msgspec
import polars as pl

from consumers.producers.feed.checkpoint import Checkpoint, SentReport
from consumers.producers.feed.metrics import FeedMetrics
from consumers.producers.feed.open_minutes import OpenMinutes
from consumers.producers.replay import Replay
from consumers.transport import Transport
from consumers.transport.topics import Topics
from monitor.history.readings import Readings
from monitor.messages.accident import Accident, latest_versions

log = logging.getLogger(__name__)

_REMEMBERED_SECONDS = 30 * 24 * 3600
_REMINDER_SECONDS = 600
_LOSSES = {
    "late": "came after their minute was sent; a higher --max-lag-minutes waits for them",
    "stale": "are left out, being over an hour behind the rest",
    "ahead": "are left out, being ahead of the clock; check --timezone",
}


class SpeedSender:
    def __init__(
        self,
        transport: Transport,
        topics: Topics,
        checkpoint: Checkpoint,
        metrics: FeedMetrics,
        max_lag_minutes: int,
    ) -> None:
        self._transport, self._checkpoint, self._metrics = transport, checkpoint, metrics
        self._replay = Replay(transport, topics)
        self._minutes = OpenMinutes(max_lag_minutes, checkpoint.minutes)
        self._quiet_until: dict[str, float] = {}
        metrics.progress.set(60 * self._minutes.mark)

    def send(self, snapshots: Sequence[pl.DataFrame]) -> None:
        for snapshot in snapshots:
            mark_before = self._minutes.mark
            release = self._minutes.take(snapshot, time.time())
            late, sent = self._send_means(release.late), self._send_means(release.complete)
            if self._minutes.mark > mark_before:
                self._replay.mark_progress(self._minutes.mark)
            self._transport.flush()
            self._metrics.progress.set(60 * self._minutes.mark)
            self._count(sent=sent, late=late, stale=release.stale, ahead=release.ahead)
        self._checkpoint.minutes = self._minutes.saved()

    def _send_means(self, rows: pl.DataFrame) -> int:
        if rows.is_empty():
            return 0
        readings = Readings()
        readings.add(rows)
        means = readings.into_history()
        for minute in means.minutes():
            self._replay.send_speeds(*minute)
        return len(means)

    def _count(self, **counts: int) -> None:
        now = time.monotonic()
        for outcome, count in counts.items():
            self._metrics.readings.labels(outcome).inc(count)
            if count and outcome in _LOSSES and now >= self._quiet_until.get(outcome, now):
                self._quiet_until[outcome] = now + _REMINDER_SECONDS
                log.warning("%d readings %s", count, _LOSSES[outcome])


class AccidentSender:
    """An accident that leaves the feed has been cleared, not withdrawn, so nothing is sent for it."""

    def __init__(
        self,
        transport: Transport,
        topics: Topics,
        checkpoint: Checkpoint,
        metrics: FeedMetrics,
        standing: Literal["last", "first"],
    ) -> None:
        self._transport, self._topic, self._checkpoint = transport, topics.accidents, checkpoint
        self._metrics, self._standing = metrics, standing

    def send(self, snapshots: Sequence[Sequence[Accident]]) -> None:
        """Only the outcome of them all, so that reading them again never brings an old version back."""
        sent, now = self._checkpoint.reports, time.time()
        listed = [accident for snapshot in snapshots for accident in snapshot]
        if self._standing == "first":
            listed.sort(key=lambda accident: accident.timestamp, reverse=True)
        for accident in latest_versions(listed):
            value, before = msgspec.json.encode(accident), sent.get(accident.event_id)
            digest = hashlib.sha256(value).digest()[:16]
            is_an_update = before and self._standing == "first" and accident.timestamp > before.timestamp
            if before and (is_an_update or before.digest == digest):
                before.listed_at = now
                continue
            self._transport.send(self._topic, accident.event_id.encode(), value)
            self._metrics.accidents.labels("corrected" if before else "new").inc()
            sent[accident.event_id] = SentReport(accident.timestamp, digest, now)
        self._transport.flush()
        self._checkpoint.reports = {i: r for i, r in sent.items() if now - r.listed_at < _REMEMBERED_SECONDS}
