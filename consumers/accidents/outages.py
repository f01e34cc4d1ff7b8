"""Reads an outage that a feed wrote as speeds of 0 as missing speeds, as the reader of files does.

Whether a run of zeros is one depends on what all segments did in its first minute. No speed consumer sees
a whole minute, so it is decided here, and only for the minutes in which a road that matters fell to 0.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from consumers.runtime.resources import Context
from monitor.history.outages import in_outage
from monitor.speeds import Speeds, SpeedSource
from monitor.store.whole_minutes import count_places, on_time_kmh, read_slots

# A segment's last reading is looked for this far back.
_LOOKBACK_MINUTES = 10
_MOST_REMEMBERED = 50_000


class Outages:
    """Tells the minutes in which an outage began, and remembers the answer for those before `closed`."""

    def __init__(self, context: Context) -> None:
        self._database, self._capacity = context.database, context.settings.ring_capacity
        self._known: dict[tuple[int, int], bool] = {}
        self.closed = 0

    def began_in(self, minute: int, floor: int) -> bool:
        """Going by the speeds from the minute `floor` on."""
        first = max(floor, minute - _LOOKBACK_MINUTES)
        for since in (minute, first):
            # Without earlier readings every zero counts as a fall, so one minute is enough to rule most out.
            if (began := self._known.get((since, minute))) is None:
                began = self._began(since, minute)
                if len(self._known) > _MOST_REMEMBERED:
                    self._known.clear()
                if minute < self.closed:
                    self._known[since, minute] = began
            if not began:
                return False
        return True

    def _began(self, first: int, minute: int) -> bool:
        places = count_places(self._database)
        before = speeds = np.full(places, np.nan)
        for at in range(first, minute + 1):
            before = np.where(np.isnan(speeds), before, speeds)
            [speeds] = on_time_kmh(read_slots(self._database, self._capacity, places, at))
        reports = ~np.isnan(speeds)
        return bool(in_outage(speeds[reports], before[reports], np.zeros(reports.sum(), bool)).any())


@dataclass(frozen=True)
class WithoutOutages:
    """A `SpeedSource` that looks no further back than `floor`, since only later minutes are sure to be kept.

    Zeros that reach back to there are judged as at the start of a file, unless it is known which segments
    were `out` then.
    """

    speeds: SpeedSource
    outages: Outages
    floor: int
    out: Collection[str] | None = None

    def read(self, segment_ids: Sequence[str], start: int, length: int) -> Speeds:
        speeds = self.speeds.read(segment_ids, start, length)
        if not (is_zero := speeds == 0).any():
            return speeds
        rows, floor = np.flatnonzero(is_zero.any(axis=1)).tolist(), min(self.floor, start)
        earlier = self.speeds.read([segment_ids[row] for row in rows], floor, start - floor)
        for row, before in zip(rows, earlier, strict=True):
            whole = np.concatenate([before, speeds[row]])
            speeds[row] = self._cleaned(segment_ids[row], whole, floor)[start - floor :]
        return speeds

    def out_at(self, segment_ids: Sequence[str], start: int, length: int) -> list[str]:
        """Those whose first reading in these minutes belongs to an outage."""
        raw, cleaned = (source.read(segment_ids, start, length) for source in (self.speeds, self))
        first = np.arange(len(raw)), np.isnan(raw).argmin(axis=1)
        return list(compress(segment_ids, (raw[first] == 0) & np.isnan(cleaned[first])))

    def _cleaned(self, segment_id: str, speeds: Speeds, floor: int) -> Speeds:
        read = np.flatnonzero(~np.isnan(speeds))
        edges = np.flatnonzero(np.diff(speeds[read] == 0, prepend=False, append=False))
        for first, until in edges.reshape(-1, 2).tolist():
            if first == 0 and self.out is not None:
                is_out = segment_id in self.out
            else:
                is_out = self.outages.began_in(floor + int(read[first]), floor)
            if is_out:
                speeds[read[first:until]] = np.nan
        return speeds
