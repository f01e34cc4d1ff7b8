"""Publishes history to the input topics in event-time order."""

import time
from collections import deque
from collections.abc import Iterator, Sequence

import msgspec

from consumers.transport import Transport
from consumers.transport.topics import Topics
from monitor.history import Dataset
from monitor.limits import MAX_INTERVAL_MINUTES
from monitor.messages.accident import Accident, latest_versions
from monitor.messages.speed import ProgressMark, SpeedBatch, SpeedReading
from monitor.minutes import spell_minute

_READINGS_PER_BATCH = 5_000
_LONGEST_PAUSE_MINUTES = 60


class Replay:
    """Records get Kafka's present time: retention would soon delete any that bore the time of history."""

    def __init__(self, transport: Transport, topics: Topics, single_readings: bool = False) -> None:
        self._transport, self._topics, self._single_readings = transport, topics, single_readings
        self._partitions = len(transport.end_offsets(topics.speeds))

    def publish(self, dataset: Dataset, rate: float | None = None) -> Iterator[tuple[int, int]]:
        """Yields each minute once it is sent, with its number of readings. `rate` is in times real time."""
        accidents = deque(latest_versions(dataset.accidents))
        due, previous = time.monotonic(), None
        for minute, segment_ids, speeds in dataset.speeds.minutes():
            if rate and previous is not None:
                self._transport.flush()
                due += 60 * min(minute - previous, _LONGEST_PAUSE_MINUTES) / rate
                time.sleep(max(due - time.monotonic(), 0))
            self._send_accidents(accidents, minute)
            self.send_speeds(minute, segment_ids, speeds)
            previous = minute
            yield minute, len(segment_ids)
        self._send_accidents(accidents, None)
        self._transport.flush()

    def mark_progress(self, minute: int) -> None:
        mark = msgspec.json.encode(ProgressMark(spell_minute(minute)))
        for partition in range(self._partitions):
            self._transport.send(self._topics.speeds, None, mark, partition=partition)
        self._transport.flush()

    def _send_accidents(self, accidents: deque[Accident], through: int | None) -> None:
        waiting = len(accidents)
        while accidents and (through is None or accidents[0].minute <= through):
            accident = accidents.popleft()
            self._transport.send(
                self._topics.accidents, accident.event_id.encode(), msgspec.json.encode(accident)
            )
        if len(accidents) < waiting:
            # At full speed, hours of later speeds could otherwise overtake an accident.
            self._transport.flush()

    def send_speeds(self, minute: int, segment_ids: Sequence[str], speeds: Sequence[float]) -> None:
        send, topic, timestamp = self._transport.send, self._topics.speeds, spell_minute(minute)
        if self._single_readings:
            for segment_id, speed in zip(segment_ids, speeds, strict=True):
                send(
                    topic,
                    segment_id.encode(),
                    msgspec.json.encode(SpeedReading(segment_id, timestamp, speed)),
                )
            return
        # Every partition gets a batch, if only an empty one, so that none has to be found idle.
        batches = self._partitions * -(-len(segment_ids) // (self._partitions * _READINGS_PER_BATCH))
        for number in range(batches):
            # Neighbours stay together, also when some are missing, which makes for few writes to Redis.
            part = slice(number * len(speeds) // batches, (number + 1) * len(speeds) // batches)
            share: dict[str, float | None] = dict(zip(segment_ids[part], speeds[part], strict=True))
            send(
                topic,
                None,
                msgspec.json.encode(SpeedBatch(timestamp, share)),
                partition=number % self._partitions,
            )


def closing_minute(dataset: Dataset, minutes_after: int, with_suspects: bool = False) -> int:
    """A progress mark at this minute fills every window, also one that the speeds do not reach."""
    speeds, reported = dataset.speeds, [accident.minute for accident in dataset.accidents]
    if with_suspects:
        reported.append(speeds.last_minute + MAX_INTERVAL_MINUTES)
    return max([speeds.last_minute + 1, *(minute + minutes_after for minute in reported)])
