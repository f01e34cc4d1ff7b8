"""Reads the speed topic back as rows of segment, minute and speed."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from consumers.transport import Record
from monitor.messages.refusal import RefusedError
from monitor.messages.speed import Batch, Mark, Reading, decode_speed_message
from monitor.speeds import Speeds

_ROWS_PER_BATCH = 200_000


@dataclass
class SpeedRowReader:
    """It counts the `readings` that it has given, and the messages that were `unusable`."""

    readings: int = 0
    unusable: int = 0

    def messages(self, records: Iterable[Record]) -> Iterator[Reading | Batch]:
        for record in records:
            try:
                message = decode_speed_message(record.value)
            except RefusedError:
                self.unusable += 1
                continue
            if not isinstance(message, Mark):
                self.readings += len(message.speeds)
                yield message

    def batches(self, records: Iterable[Record]) -> Iterator[tuple[list[str], list[int], Speeds]]:
        """A missing speed is NaN."""
        segment_ids: list[str] = []
        minutes: list[int] = []
        speeds: list[float | None] = []
        for message in self.messages(records):
            segment_ids += message.speeds
            minutes += [message.minute] * len(message.speeds)
            speeds += message.speeds.values()
            if len(speeds) >= _ROWS_PER_BATCH:
                yield segment_ids, minutes, np.array(speeds, dtype=np.float64)
                segment_ids, minutes, speeds = [], [], []
        yield segment_ids, minutes, np.array(speeds, dtype=np.float64)
