"""Sends the accidents that snapshots add, correct or cancel, and notes that in the checkpoint."""

import hashlib
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from typing import Literal

import msgspec

from consumers.producers.feed.checkpoint import Checkpoint, SentReport
from consumers.producers.feed.metrics import FeedMetrics
from consumers.producers.feed.open_minutes import AHEAD_SECONDS
from consumers.producers.feed.repeated_hour import Snapshot, event_of
from consumers.transport import Transport
from consumers.transport.topics import Topics
from monitor.history.event_versions import EventRow, Standing, accident_as_it_stands, revised
from monitor.messages.accident import Accident, latest_versions

log = logging.getLogger(__name__)

_REMEMBERED_SECONDS = 30 * 24 * 3600


class AccidentSender:
    """An accident that leaves the feed has been cleared, not withdrawn, so nothing is sent for it.

    `progress_at` gives the time that the speeds should be at, if this feed has any.
    """

    def __init__(
        self,
        transport: Transport,
        topics: Topics,
        checkpoint: Checkpoint,
        metrics: FeedMetrics,
        repeated_events: Literal["last", "first"],
        progress_at: Callable[[float], float | None],
    ) -> None:
        self._transport, self._topic, self._checkpoint = transport, topics.accidents, checkpoint
        self._metrics, self._repeated_events, self._progress_at = metrics, repeated_events, progress_at

    def send(self, snapshots: Sequence[Snapshot[list[EventRow]]]) -> None:
        """Only the outcome of them all, so that reading them again never brings an old version back."""
        reports, now = self._checkpoint.reports, time.time()
        outcomes: dict[str, Accident | None] = {}
        for snapshot in snapshots:
            for row in self._rows_of(snapshot):
                report = reports.get(row.event_id)
                if standing := self._revised(report, row, snapshot.received):
                    outcomes[row.event_id] = accident_as_it_stands(row, standing)
                    digest = report.digest if report else b""
                    reports[row.event_id] = SentReport(standing.timestamp, digest, now, *standing[1:])
                elif report:
                    report.listed_at = now
        for accident in latest_versions(filter(None, outcomes.values())):
            self._send_if_changed(accident.event_id, msgspec.json.encode(accident))
        for event_id in [event_id for event_id, accident in outcomes.items() if accident is None]:
            self._send_if_changed(event_id, None)
        self._transport.flush()
        self._checkpoint.reports = {
            i: r for i, r in reports.items() if now - r.listed_at < _REMEMBERED_SECONDS
        }

    def _rows_of(self, snapshot: Snapshot[list[EventRow]]) -> Iterator[EventRow]:
        """A version from the future would outrank all that follow, so its time does not count."""
        received, latest_ms = snapshot.received, (snapshot.received + AHEAD_SECONDS) * 1000
        for first, second in zip(snapshot.first, snapshot.second or snapshot.first, strict=True):
            row = event_of(first, second, received, self._progress_at(received), self._checkpoint.reports)
            updated, published = (
                ms if ms and ms <= latest_ms else None
                for ms in (row.version.updated_ms, row.version.published_ms)
            )
            yield row._replace(version=row.version._replace(updated_ms=updated, published_ms=published))

    def _revised(self, report: SentReport | None, row: EventRow, received: float) -> Standing | None:
        if report is None:
            return revised(None, row)
        before = Standing(report.timestamp, report.stated or report.timestamp, report.version)
        standing = revised(before, row, datetime.fromtimestamp(received, UTC))
        if not (before.timestamp and row.accident):
            return standing
        stated = row.accident.timestamp
        if self._repeated_events == "first" and stated != before.timestamp:
            return None if stated > before.timestamp else revised(None, row)
        if standing and stated > before.timestamp and stated != before.stated:
            _log_move(row.event_id, (stated - before.timestamp).total_seconds(), standing.timestamp != stated)
        return standing

    def _send_if_changed(self, event_id: str, value: bytes | None) -> None:
        """No value is a withdrawal. A report has no digest while nothing stands on the topic."""
        report = self._checkpoint.reports[event_id]
        digest = hashlib.sha256(value).digest()[:16] if value else b""
        if digest != report.digest:
            self._transport.send(self._topic, event_id.encode(), value)
            outcome = "withdrawn" if value is None else "corrected" if report.digest else "new"
            self._metrics.accidents.labels(outcome).inc()
            report.digest = digest


def _log_move(event_id: str, seconds: float, keeps_its_time: bool) -> None:
    if keeps_its_time:
        log.info(
            "accident %s is stamped anew with the time of an update, so it keeps its first time", event_id
        )
    else:
        log.warning(
            "a later snapshot moved the time of %s by %.0f minutes; if the agency stamps each update anew, "
            "give --repeated-events first",
            event_id,
            seconds / 60,
        )
