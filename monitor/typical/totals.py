"""Adds up readings by segment and period. The totals wait on disk, so memory does not grow with them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.typical.calendar import Numbers

Rows = NDArray[Any]

_ROW = np.dtype([("key", "<i8"), ("steps", "<u4"), ("readings", "<u4")])
_PERIOD_BITS = 30
_SEGMENTS_PER_FILE = 128
_ROWS_IN_MEMORY = 2_000_000


class PeriodTotals:
    """Segments go by number. The sums are of whole numbers, so the order of the readings changes nothing."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._pending: list[Rows] = []
        self._pending_rows = 0

    def add(self, segments: Numbers, periods: Numbers, steps: NDArray[np.uint16]) -> None:
        rows = np.empty(len(steps), _ROW)
        rows["key"], rows["steps"], rows["readings"] = segments << _PERIOD_BITS | periods, steps, 1
        self._pending.append(rows)
        self._pending_rows += len(rows)
        if self._pending_rows >= _ROWS_IN_MEMORY:
            self._write()

    def means(self) -> Iterator[tuple[Numbers, Numbers, NDArray[np.float64]]]:
        """Segments, periods and their mean steps, for a few segments at a time and all their periods."""
        self._write()
        for path in self._folder.iterdir():
            rows = np.empty(0, _ROW)
            with path.open("rb") as file:
                while chunk := file.read(_ROWS_IN_MEMORY * _ROW.itemsize):
                    rows = _summed(np.concatenate([rows, np.frombuffer(chunk, _ROW)]))
            segments, periods = np.divmod(rows["key"], 1 << _PERIOD_BITS)
            yield segments, periods, rows["steps"] / rows["readings"]

    def _write(self) -> None:
        if not self._pending_rows:
            return
        rows = _summed(np.concatenate(self._pending))
        self._pending, self._pending_rows = [], 0
        files, firsts = np.unique((rows["key"] >> _PERIOD_BITS) // _SEGMENTS_PER_FILE, return_index=True)
        for number, part in zip(files.tolist(), np.split(rows, firsts[1:]), strict=True):
            with (self._folder / str(number)).open("ab") as file:
                file.write(part.tobytes())


def _summed(rows: Rows) -> Rows:
    """One row for each key, in the order of the keys."""
    rows = rows[rows["key"].argsort()]
    firsts = np.flatnonzero(np.diff(rows["key"], prepend=-1))
    summed: Rows = rows[firsts]
    for field in ("steps", "readings"):
        summed[field] = np.add.reduceat(rows[field], firsts)
    return summed
