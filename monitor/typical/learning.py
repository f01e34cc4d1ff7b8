"""Learns typical speeds from history that holds accidents, holidays and gaps.

Each day gives one mean speed for every ten minutes, however many readings it has. The usual range of a slot
is taken from the ranks of those means, so no single day can move it far.
"""

import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.errors import InputError
from monitor.limits import MAX_SPEED_KMH
from monitor.settings.inputs import is_time_zone
from monitor.speeds import STEPS_PER_KMH, to_steps
from monitor.typical.calendar import DAY_MINUTES, SLOTS, Numbers, local_minutes, slot_minutes, slot_of
from monitor.typical.speeds import UNKNOWN, TypicalSpeeds
from monitor.typical.totals import PeriodTotals

# The slowest and the fastest day are never part of the range, and one day must be left.
LEAST_DAYS = 3
_TAIL = 0.1
_PERIOD_MINUTES = 10

SpeedRows = tuple[Sequence[str], ArrayLike, ArrayLike]


def learn_typical(batches: Iterable[SpeedRows], timezone: str, scratch: Path | None = None) -> TypicalSpeeds:
    """From batches of segment ids, their minutes (or one for all) and km/h, in any order.

    Memory does not grow with the readings: their totals wait in a temporary folder inside `scratch`.
    """
    if not is_time_zone(timezone):
        raise InputError(f"there is no time zone {timezone}; give a name such as Europe/Amsterdam")
    with tempfile.TemporaryDirectory(prefix=".spillback-", dir=scratch) as folder:
        totals = PeriodTotals(Path(folder))
        segment_ids, row_of = _add_up(batches, ZoneInfo(timezone), totals)
        table = np.full((len(segment_ids), 3, SLOTS), UNKNOWN, np.uint8)
        for segments, periods, steps in totals.means():
            cells, levels = _ranges(segments, periods * _PERIOD_MINUTES, steps / STEPS_PER_KMH)
            table[row_of[cells // SLOTS], :, cells % SLOTS] = levels
    if not table.any():
        raise InputError(
            f"no segment has speeds at the same time of day on {LEAST_DAYS} days of one kind "
            "(working days, Saturdays or Sundays); typical speeds need more history"
        )
    return TypicalSpeeds(segment_ids, table, timezone)


def _add_up(batches: Iterable[SpeedRows], zone: ZoneInfo, totals: PeriodTotals) -> tuple[list[str], Numbers]:
    """Gives the sorted segment ids, and the place among them of each segment's number in the totals."""
    numbers: dict[str, int] = {}
    for segment_ids, minutes, speeds in batches:
        kmh = np.asarray(speeds, dtype=np.float64)
        if ((kmh < 0) | (kmh > MAX_SPEED_KMH)).any():
            raise InputError(f"a speed is outside 0 to {MAX_SPEED_KMH} km/h")
        segments = np.array([numbers.setdefault(id_, len(numbers)) for id_ in segment_ids], dtype=np.int64)
        local = np.broadcast_to(local_minutes(np.array(minutes, np.int64, ndmin=1), zone), kmh.shape)
        known = ~np.isnan(kmh) & (local >= 0)
        totals.add(segments[known], local[known] // _PERIOD_MINUTES, to_steps(kmh[known]))
    in_order = sorted(numbers)
    return in_order, np.fromiter(map(numbers.__getitem__, in_order), np.int64).argsort()


def _ranges(segments: Numbers, local: Numbers, kmh: NDArray[np.float64]) -> tuple[Numbers, NDArray[np.uint8]]:
    """The cells of the table that have enough days, and for each the lower tenth, median and upper tenth."""
    cells = segments * SLOTS + slot_of(local)
    is_new_day = (np.diff(cells, prepend=-1) != 0) | (np.diff(local // DAY_MINUTES, prepend=-1) != 0)
    order = np.lexsort((kmh, cells))
    cells, firsts, counts = np.unique(cells[order], return_index=True, return_counts=True)
    days = np.add.reduceat(is_new_day[order], firsts, dtype=np.int64)
    enough = days >= LEAST_DAYS
    one_day = np.minimum(counts - days + 1, slot_minutes(local[order[firsts]]) // _PERIOD_MINUTES)[enough]
    firsts, last = firsts[enough], counts[enough] - 1
    tail = np.minimum(np.maximum(_TAIL * last, one_day), last / 2)
    ranks = firsts[:, None] + np.column_stack([tail, last / 2, last - tail])
    levels = np.interp(ranks, np.arange(len(kmh)), kmh[order])
    # Rounded twice, so that the last bits of a rank, which depend on the neighbours, cannot decide a half.
    return cells[enough], np.rint(levels.round(4)).clip(UNKNOWN + 1, 255).astype(np.uint8)
