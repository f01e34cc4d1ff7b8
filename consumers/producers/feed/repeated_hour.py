"""Tells which pass of the hour that repeats in autumn a feed's local times mean.

A snapshot with such times is read both ways, and the pass nearer to where the feed has got to is taken.
"""

from collections.abc import Mapping, Sized
from typing import Generic, NamedTuple, TypeVar

import polars as pl

from consumers.producers.feed.checkpoint import SentReport
from consumers.producers.feed.open_minutes import AHEAD_SECONDS
from monitor.history.event_versions import EventRow, Version
from monitor.tabular.cells.clock import EPOCH_MS

Content = TypeVar("Content", bound=Sized)

_LIVE_SECONDS = 3600


class Snapshot(NamedTuple, Generic[Content]):
    """`second` has the same rows as `first`, if some lie in the repeated hour. `received` is Unix time."""

    first: Content
    second: Content | None
    received: float


def speeds_of(snapshot: Snapshot[pl.DataFrame], progress: float | None, latest: pl.DataFrame) -> pl.DataFrame:
    """`progress` is the Unix time that the feed should be at, and `latest` has each segment's last time."""
    if snapshot.second is None:
        return snapshot.first
    first, second = pl.col(EPOCH_MS), pl.lit(snapshot.second[EPOCH_MS])
    if progress is None:
        # Without any yet, a live feed goes by the clock, and history begins with the first pass.
        is_live = snapshot.second.select(first.max() / 1000 + _LIVE_SECONDS > snapshot.received).item()
        progress = snapshot.received if is_live else 0
    is_nearer = ((first + second) / 2000 < progress) & (second / 1000 <= snapshot.received + AHEAD_SECONDS)
    # A detector that died in the first pass is still listed in the second.
    is_second = is_nearer & first.ne_missing(pl.col("latest"))
    rows = snapshot.first.join(latest, on="segment_id", how="left", maintain_order="left")
    return rows.with_columns(pl.when(is_second).then(second).otherwise(first).alias(EPOCH_MS)).drop("latest")


def event_of(
    first: EventRow, second: EventRow, received: float, progress: float | None, sent: Mapping[str, SentReport]
) -> EventRow:
    """An accident that is known keeps its pass. Without speeds, the clock or the last accident tells."""
    # A version's time that could be either must not make a newer row seem older.
    version = Version(*(a if a == b else None for a, b in zip(first.version, second.version, strict=True)))
    if not (first.accident and second.accident) or first.accident == second.accident:
        return first._replace(version=version)
    for row, stated in ((first, first.accident.timestamp), (second, second.accident.timestamp)):
        if (known := sent.get(row.event_id)) and stated == (known.stated or known.timestamp):
            return row._replace(version=version)
    early, late = first.accident.timestamp.timestamp(), second.accident.timestamp.timestamp()
    if progress is None:
        times = (report.timestamp.timestamp() for report in sent.values() if report.timestamp)
        progress = received if received < late + _LIVE_SECONDS else max(times, default=early)
    is_second = (early + late) / 2 <= progress and late <= received + AHEAD_SECONDS
    return (second if is_second else first)._replace(version=version)
