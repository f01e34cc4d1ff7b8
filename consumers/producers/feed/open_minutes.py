"""Holds a feed's readings until their minute is complete, so that each minute is sent once, as one mean.

Snapshots repeat readings, some feeds have two or three a minute, and some segments lag the rest.
"""

import io
from typing import NamedTuple

import msgspec
import polars as pl

from monitor.limits import MAX_ALLOWED_LATENESS
from monitor.tabular.cells.clock import EPOCH_MS

_MINUTE_MS = 60_000
_RECENT_MS = 10 * _MINUTE_MS
# The service's default for --max-future-minutes.
AHEAD_SECONDS = 5 * 60

ROW = pl.Schema({"segment_id": pl.String, EPOCH_MS: pl.Int64, "kmh": pl.Float64, "volume": pl.Float64})
# With --detectors, a row also says which of its segment's detectors it is from.
_HELD = pl.Schema([*ROW.items(), ("detector_id", pl.String)])
_READING = ("segment_id", "detector_id", EPOCH_MS)
# A segment's latest time, and the shortest step between two of its times.
_SEGMENT = pl.Schema({"segment_id": pl.String, "latest": pl.Int64, "step": pl.Int64})

_time, _minute = pl.col(EPOCH_MS), pl.col(EPOCH_MS) // _MINUTE_MS


class SavedMinutes(msgspec.Struct):
    """The frames are in Parquet."""

    mark: int
    held: bytes
    segments: bytes


class Release(NamedTuple):
    """`late` is new, but of minutes that had been sent. `fresh` counts the new readings that can be
    used, and the others those that are left out."""

    complete: pl.DataFrame
    late: pl.DataFrame
    fresh: int
    stale: int
    ahead: int


class OpenMinutes:
    """Every minute before `mark` has been released."""

    def __init__(self, max_lag_minutes: int, saved: SavedMinutes | None = None) -> None:
        self._max_lag_ms = max_lag_minutes * _MINUTE_MS
        self.mark = saved.mark if saved else 0
        self._held = _as_held(pl.read_parquet(saved.held) if saved else ROW.to_frame())
        self._segments = pl.read_parquet(saved.segments) if saved else _SEGMENT.to_frame()

    def saved(self) -> SavedMinutes:
        return SavedMinutes(self.mark, _as_parquet(self._held), _as_parquet(self._segments))

    def latest_times(self) -> pl.DataFrame:
        return self._segments.select("segment_id", "latest")

    def take(self, snapshot: pl.DataFrame, now: float) -> Release:
        """A row without a speed still shows how far its segment is. The same snapshot again adds nothing."""
        rows = _as_held(snapshot).filter(_time <= (now + AHEAD_SECONDS) * 1000)
        known = rows.join(self._segments, on="segment_id", how="left")
        new = known.filter(_time > pl.col("latest").fill_null(-1))
        front = self._advance(new)
        # A dead detector is listed for months with the time at which it died.
        is_stale = _time.max().over("segment_id") < front - MAX_ALLOWED_LATENESS * _MINUTE_MS
        late = new.filter(~is_stale, _minute < self.mark).select(*ROW).drop_nulls("kmh")
        held = self._with(known.filter(~is_stale, _minute >= self.mark))
        if len(new):
            self.mark = max(self.mark, self._first_incomplete(front))
        self._held = held.filter(_minute >= self.mark)
        stale, ahead = new.filter(is_stale)["kmh"].count(), snapshot["kmh"].count() - rows["kmh"].count()
        return Release(held.filter(_minute < self.mark), late, new["kmh"].count() - stale, stale, ahead)

    def _with(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The held readings and these. One that is served again replaces the held one, unless its snapshot
        is behind an earlier one."""
        is_behind = (_time.max().over("segment_id") < pl.col("latest")).fill_null(False)
        current, behind = rows.remove(is_behind), rows.filter(is_behind)
        kept = self._held.join(current, on=_READING, how="anti", nulls_equal=True)
        added = pl.concat([current, behind.join(self._held, on=_READING, how="anti", nulls_equal=True)])
        return pl.concat([kept, added.select(*_HELD).drop_nulls("kmh")])

    def _advance(self, new: pl.DataFrame) -> int:
        """Notes the new times. Gives the time that the feed is at, which no few fast clocks can set."""
        if new.is_empty():
            return int(self._segments.select(pl.col("latest").median()).item() or 0)
        times = new.select("segment_id", EPOCH_MS, "latest", "step").unique().sort("segment_id", EPOCH_MS)
        before = _time.shift().over("segment_id").fill_null(pl.col("latest"))
        moved = (
            times.with_columns(step=pl.min_horizontal("step", _time - before))
            .group_by("segment_id")
            .agg(latest=_time.max(), step=pl.col("step").min())
        )
        self._segments = pl.concat([self._segments.join(moved, on="segment_id", how="anti"), moved])
        latest = self._segments["latest"]
        recent = latest.filter(latest >= (moved["latest"].quantile(0.9, "lower") or 0) - _RECENT_MS)
        return int(recent.quantile(0.9, "lower") or 0)

    def _first_incomplete(self, front: int) -> int:
        """The earliest minute for which a segment that keeps up may still have a reading."""
        next_time = pl.col("latest") + pl.col("step").fill_null(0).clip(upper_bound=_MINUTE_MS)
        keeping_up = self._segments.filter(pl.col("latest") >= front - self._max_lag_ms)
        return int(keeping_up.select(next_time.min() // _MINUTE_MS).item())


def _as_held(rows: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([_HELD.to_frame(), rows], how="diagonal")


def _as_parquet(frame: pl.DataFrame) -> bytes:
    frame.write_parquet(buffer := io.BytesIO())
    return buffer.getvalue()
