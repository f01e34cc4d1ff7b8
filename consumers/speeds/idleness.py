"""Tells how far the event time of a silent partition may move with the others.

A partition is silent while it gets no record of a new minute. A live feed is so for most of each minute,
so a short silence says nothing. One that is read to its end stops holding event time in four cases:

- It is idle: the others went on for `idle_seconds` without it. It then follows them at once, until it
  is heard from.
- It has had no first reading for a minute, while the others' event time has covered `idle_seconds`, as in
  a replay. It is then idle too.
- The whole feed has been silent for `idle_seconds`. All follow the furthest, and none is idle for that.
- The source of its last batch has since sent a later one to another partition, as with unkeyed batches.
"""

import dataclasses
from collections import deque
from collections.abc import Collection, Mapping
from typing import NamedTuple

from consumers.transport import Offsets
from monitor.store.progress import Progress, SpeedPartition

# Records that a producer sends together can land this far apart on different partitions.
_LANDING_SECONDS = 10
# One source may begin with hours of history just before another sends its first minute.
_FIRST_READING_SECONDS = 65


class Move(NamedTuple):
    minute: int
    idle: bool


class _Sample(NamedTuple):
    taken_at: float
    ends: Offsets
    progress: Progress


class IdleDetector:
    def __init__(self, idle_seconds: float) -> None:
        self._idle_seconds = idle_seconds
        self._landing_seconds = min(_LANDING_SECONDS, idle_seconds)
        self._samples: deque[_Sample] = deque()
        self._silent_since: dict[int, float] = {}
        self.never_used: set[int] = set()

    def observe(self, now: float, progress: Progress, ends: Offsets) -> dict[int, Move]:
        """`ends` must be read after `progress`, and take in the records of open transactions."""
        states = {p: progress.speeds(p) for p in ends}
        self._time_silences(now, states)
        then = self._sample(_Sample(now, ends, progress))
        silences = {p: now - self._silent_since[p] for p, end in ends.items() if states[p].examined == end}
        has_landed = now - then.taken_at >= self._landing_seconds
        settled = {p for p in silences if has_landed and then.ends.get(p) == ends[p]}
        self.never_used = {p for p in settled if states[p].is_unused}

        feed_silence = now - max(self._silent_since.values())
        idle = {p for p, seconds in silences.items() if seconds - feed_silence >= self._idle_seconds}
        idle |= {p for p in silences if states[p].idle}
        if 60 * progress.minutes_written() >= self._idle_seconds:
            idle |= {p for p in self.never_used if silences[p] >= _FIRST_READING_SECONDS}
        silent = {p for p, seconds in silences.items() if seconds >= self._idle_seconds} - idle

        moves = {p: Move(m, False) for p in settled if (m := _last_of_source(then.progress, p, ends))}
        if silent and (minute := _slowest(_landed(then, progress), ends, idle | silent)) is not None:
            moves |= {p: Move(max(minute, moves.get(p, (0,))[0]), False) for p in silent}
        if idle and (minute := _slowest(progress, ends, idle)) is not None:
            moves |= dict.fromkeys(idle, Move(minute, True))
        return moves

    def _time_silences(self, now: float, states: Mapping[int, SpeedPartition]) -> None:
        before, since = self._samples[-1].progress if self._samples else None, self._silent_since
        heard = {p for p, state in states.items() if before and _is_heard(before.speeds(p), state)}
        since |= {p: now for p, state in states.items() if state.held_back}
        # After an outage of the whole feed, the source that is back first must not carry off the others.
        if heard and now - max(since.values()) >= self._idle_seconds:
            heard = set(states)
        self._silent_since = {p: now if p in heard else since.get(p, now) for p in states}

    def _sample(self, sample: _Sample) -> _Sample:
        """The latest sample that is old enough for all that was sent before it to have landed."""
        samples = self._samples
        samples.append(sample)
        while len(samples) > 1 and sample.taken_at - samples[1].taken_at >= self._landing_seconds:
            samples.popleft()
        return samples[0]


def _is_heard(before: SpeedPartition, now: SpeedPartition) -> bool:
    """A partition's first readings count while they still wait to be believed."""
    starting = now.clock.minute is None and now.offset < now.examined != before.examined
    return starting or now.heard_at != before.heard_at


def _landed(then: _Sample, progress: Progress) -> Progress:
    """The event times of the records that the partitions had then, as far as they have been read by now."""
    states = {
        p: state if state.examined <= then.ends.get(p, 0) else then.progress.speeds(p)
        for p, state in progress.speed_partitions.items()
    }
    return dataclasses.replace(progress, speed_partitions=states)


def _slowest(progress: Progress, partitions: Collection[int], without: set[int]) -> int | None:
    """The event time of the slowest of the others; if there are none, that of the furthest of all."""
    if others := [p for p in partitions if p not in without]:
        return progress.watermark(others)
    return max((m for p in partitions if (m := progress.speeds(p).clock.minute) is not None), default=None)


def _last_of_source(progress: Progress, partition: int, partitions: Collection[int]) -> int | None:
    """The latest minute that the source of this partition's last batch has sent anywhere."""
    if not (last := progress.speeds(partition).last_batch):
        return None
    batches = (progress.speeds(p).last_batch for p in partitions)
    return max(batch.minute for batch in batches if batch and batch.first_segment == last.first_segment)
