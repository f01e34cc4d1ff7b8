"""Reads the newest minutes of many accidents' roads in one call to Redis."""

from collections.abc import Iterable, Sequence

import numpy as np

from monitor.speeds import Speeds, SpeedSource


class ReadAhead:
    """A `SpeedSource` that answers from what it has fetched, if it can. `asked` collects the segments."""

    def __init__(self, speeds: SpeedSource) -> None:
        self._speeds = speeds
        self._span, self._fetched = (0, 0), np.empty((0, 0))
        self._rows: dict[str, int] = {}
        self.asked: set[str] = set()

    def fetch(self, segment_ids: Iterable[str], start: int, length: int) -> None:
        """The minutes must be closed."""
        self._rows = {segment_id: row for row, segment_id in enumerate(dict.fromkeys(segment_ids))}
        self._span, self._fetched = (start, length), self._speeds.read(list(self._rows), start, length)

    def read(self, segment_ids: Sequence[str], start: int, length: int) -> Speeds:
        self.asked.update(segment_ids)
        if (start, length) == self._span and all(segment_id in self._rows for segment_id in segment_ids):
            return self._fetched[[self._rows[segment_id] for segment_id in segment_ids]]
        return self._speeds.read(segment_ids, start, length)
