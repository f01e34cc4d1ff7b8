"""Speeds in memory, at six bytes a reading however they are spread over time."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.errors import InputError
from monitor.limits import MAX_SPEED_KMH
from monitor.speeds import Speeds, from_steps, to_steps

_DAY = 24 * 60


class SpeedHistory:
    """An immutable `SpeedSource`.

    `segment_ids` is sorted. The readings of its i-th segment are `offsets[i]:offsets[i + 1]` of `minutes`
    and `steps`, in time order. Without readings, `last_minute` is the one before `first_minute`.
    Each reading stands for `interval_minutes`, and is kept once, at the minute of its stamp.
    """

    def __init__(
        self,
        segment_ids: Sequence[str],
        offsets: NDArray[np.int64],
        minutes: NDArray[np.int32],
        steps: NDArray[np.uint16],
        interval_minutes: int = 1,
    ) -> None:
        self.segment_ids, self.interval_minutes = segment_ids, interval_minutes
        self.first_minute = int(minutes.min()) if len(minutes) else 0
        self.last_minute = int(minutes.max()) if len(minutes) else -1
        self._rows = {segment_id: row for row, segment_id in enumerate(segment_ids)}
        self._offsets, self._minutes, self._steps = offsets, minutes, steps

    @staticmethod
    def from_matrix(
        segment_ids: Sequence[str], start: int, speeds: ArrayLike, interval_minutes: int = 1
    ) -> "SpeedHistory":
        """`speeds` in km/h: a row per segment, a column per minute from `start`, NaN where missing."""
        matrix = np.asarray(speeds, dtype=np.float64)
        if matrix.ndim != 2 or not len(matrix) == len(segment_ids) == len(set(segment_ids)):
            raise InputError("the speeds need one row for each segment id, and no id twice")
        if ((matrix < 0) | (matrix > MAX_SPEED_KMH)).any():
            raise InputError(f"a speed is outside 0 to {MAX_SPEED_KMH} km/h")
        order = sorted(range(len(segment_ids)), key=segment_ids.__getitem__)
        matrix = matrix[order]
        known = ~np.isnan(matrix)
        return SpeedHistory(
            [segment_ids[row] for row in order],
            np.append(0, known.sum(axis=1).cumsum()),
            (np.nonzero(known)[1] + start).astype(np.int32),
            to_steps(matrix[known]),
            interval_minutes,
        )

    def __len__(self) -> int:
        return len(self._minutes)

    def arrays(self) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.uint16]]:
        """`offsets`, `minutes` and `steps`, which must not be changed."""
        return self._offsets, self._minutes, self._steps

    def without(self, readings: NDArray[np.bool_]) -> "SpeedHistory":
        """A copy that lacks the flagged readings."""
        offsets = self._offsets - np.flatnonzero(readings).searchsorted(self._offsets)
        minutes, steps = self._minutes[~readings], self._steps[~readings]
        return SpeedHistory(self.segment_ids, offsets, minutes, steps, self.interval_minutes)

    def days(self) -> int:
        """How many days in UTC have a reading."""
        has_reading = np.zeros(self.last_minute // _DAY - self.first_minute // _DAY + 1, bool)
        has_reading[self._minutes // _DAY - self.first_minute // _DAY] = True
        return int(has_reading.sum())

    def read(self, segment_ids: Sequence[str], start: int, length: int) -> Speeds:
        speeds = np.full((len(segment_ids), length), np.nan)
        # Bounds of another type would make numpy convert all the minutes that it searches.
        bounds = np.array([start, start + length]).clip(-1, np.iinfo(np.int32).max).astype(np.int32)
        for series, segment_id in zip(speeds, segment_ids, strict=True):
            if (row := self._rows.get(segment_id)) is None:
                continue
            offset = self._offsets[row]
            low, high = offset + self._minutes[offset : self._offsets[row + 1]].searchsorted(bounds)
            if low < high:
                series[self._minutes[low:high] - start] = from_steps(self._steps[low:high])
        return speeds

    def minutes_by_segment(self) -> Iterator[tuple[str, NDArray[np.int32]]]:
        """Each segment with the minutes for which it has a reading."""
        return ((segment_id, minutes) for segment_id, minutes, _ in self.by_segment())

    def by_segment(self) -> Iterator[tuple[str, NDArray[np.int32], NDArray[np.uint16]]]:
        """Each segment with the minutes and the steps of its readings."""
        for segment_id, (low, high) in zip(self.segment_ids, pairwise(self._offsets.tolist()), strict=True):
            yield segment_id, self._minutes[low:high], self._steps[low:high]

    def minutes(self) -> Iterator[tuple[int, list[str], list[float]]]:
        """Each minute that has readings, in time order, with its segment ids (sorted) and their km/h."""
        if not len(self):
            return
        ids = np.array(self.segment_ids, dtype=object)
        order = self._minutes.argsort(kind="stable")
        in_time = self._minutes[order]
        edges = [0, *(np.flatnonzero(in_time[1:] != in_time[:-1]) + 1).tolist(), len(order)]
        del in_time
        for low, high in pairwise(edges):
            readings = order[low:high]
            rows = self._offsets.searchsorted(readings, side="right") - 1
            speeds = from_steps(self._steps[readings])
            yield int(self._minutes[readings[0]]), ids[rows].tolist(), speeds.tolist()
