"""How one partition's event time follows its messages, in such a way that one bad clock cannot move it.

Every decision depends on the partition's records alone, so reading them again leads to the same ones.
Only `is_confirmed_elsewhere` looks further, for a partition whose next record may be minutes away.
"""

from collections.abc import Iterable
from enum import Enum

from monitor.limits import MAX_JUMP_MINUTES
from monitor.messages.speed import Batch, Mark, Reading
from monitor.store.progress import EventClock

_MAX_QUORUM = 16
_TRUSTED_BATCH_STEP = 10

_CONFIRMING_MESSAGES = 3
_CONFIRMING_READINGS = 32
_STARTING_READINGS = 8
_LONE_SEGMENT_MESSAGES = 256


class Doubt(Enum):
    STRAY = "the stream went on where it was"
    UNDECIDED = "too few messages have followed"


def advance(clock: EventClock, minute: int) -> None:
    if clock.minute is None or minute > clock.minute:
        clock.minute, clock.votes = minute, []


def support(clock: EventClock, readings: int) -> None:
    """Readings of the present minute break any run of later ones."""
    clock.support, clock.votes = clock.support + readings, []


def vote(clock: EventClock, now: int, minute: int) -> None:
    """Event time moves to the earliest of an unbroken run of later readings.

    The run is as long as the present minute had readings, up to a bound: a sensor whose clock is fast
    is then outvoted on a busy partition, and a sparse partition still moves.
    """
    if minute == now:
        support(clock, 1)
    elif minute > now:
        clock.votes.append(minute)
        if len(clock.votes) >= min(max(clock.support, 2), _MAX_QUORUM):
            clock.minute = min(clock.votes)
            clock.support, clock.votes = clock.votes.count(clock.minute), []


def is_trusted_step(message: Reading | Batch, now: int) -> bool:
    """A batch bears the feed's own clock, and the next may be minutes away, so a short step needs no vote."""
    return isinstance(message, Batch) and now < message.minute <= now + _TRUSTED_BATCH_STEP


def judge_jump(clock: EventClock, messages: Iterable[object]) -> int | Doubt:
    """The minute at which the stream goes on after a gap, if those behind the first message confirm it."""
    now = clock.minute
    needed = _STARTING_READINGS if now is None else _CONFIRMING_READINGS
    minutes: list[int] = []
    segment_ids: set[str] = set()
    readings = 0
    for message in messages:
        if isinstance(message, Mark) and message.minute >= minutes[0] - MAX_JUMP_MINUTES:
            return min(minutes[0], message.minute)
        if isinstance(message, Mark) and now is not None:
            return Doubt.STRAY
        if not isinstance(message, Reading | Batch):
            continue
        if now is not None and message.minute <= now + MAX_JUMP_MINUTES:
            if message.minute >= now - MAX_JUMP_MINUTES:
                return Doubt.STRAY
            continue
        minutes.append(message.minute)
        readings += len(message.speeds) or 1
        if len(segment_ids) < 2:
            segment_ids.update(message.speeds)
        # One sensor among several does not speak for the partition, even in a burst.
        credible = len(segment_ids) > 1 or clock.support < 2 or len(minutes) >= _LONE_SEGMENT_MESSAGES
        if credible and readings >= needed and len(minutes) >= _CONFIRMING_MESSAGES:
            return _majority(minutes)
    return Doubt.UNDECIDED


def is_confirmed_elsewhere(minute: int, starting: bool, others: Iterable[int | None]) -> bool:
    """Whether other partitions stand near a batch that waits, as when unkeyed batches take turns.

    Only different minutes count, since one stray batch may have been sent to every partition.
    """
    near = {other for other in others if other is not None and abs(other - minute) <= MAX_JUMP_MINUTES}
    return len(near | {minute}) >= (2 if starting else _CONFIRMING_MESSAGES)


def _majority(minutes: list[int]) -> int | Doubt:
    """The far side of a gap can have strays of its own, and the first message may be one."""
    agreeing = [minute for minute in minutes if minute >= minutes[0] - MAX_JUMP_MINUTES]
    return min(agreeing) if 2 * len(agreeing) > len(minutes) else Doubt.STRAY
