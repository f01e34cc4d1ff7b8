"""What one pass over a partition's messages yields: speeds to write, dead letters, and counts."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from consumers.runtime.dead_letters import DeadLetter
from monitor.limits import MAX_ID_LENGTH
from monitor.messages.speed import Batch, Reading
from monitor.store.losses import Loss, merge_losses
from monitor.store.rings import MinuteOfSpeeds
from monitor.store.slots import MAX_TARDINESS, tardiness_of

_Speed = tuple[str, float | None]


class PendingWrites:
    """The speeds, dead letters and counts of one write.

    `too_late` is the minutes by which a reading missed the closing of its minute, if above zero.
    """

    def __init__(self, known: frozenset[str]) -> None:
        self._known = known
        self._speeds: dict[tuple[int, int], dict[str, float | None]] = defaultdict(dict)
        self.outcomes: dict[str, int] = defaultdict(int)
        self.dead_letters: list[DeadLetter] = []
        self._most_too_late = 0
        self._unknown_id = ""

    def add_readings(self, readings: Sequence[Reading], too_late: int) -> None:
        """They are all of one minute."""
        known = self._known
        kept = [(r.segment_id, r.speed_kmh) for r in readings if r.segment_id in known]
        if len(kept) < len(readings):
            self._unknown_id = next(r.segment_id for r in readings if r.segment_id not in known)
        self._gather(readings[0].minute, kept, len(readings), too_late)

    def add_batch(self, batch: Batch, too_late: int) -> None:
        kept: Collection[_Speed] = batch.speeds.items()
        if not self._known.issuperset(batch.speeds):
            kept = [speed for speed in kept if speed[0] in self._known]
            self._unknown_id = next(s for s in batch.speeds if s not in self._known)
        self._gather(batch.minute, kept, len(batch.speeds), too_late)

    def refuse(self, letter: DeadLetter, readings: int) -> None:
        self.outcomes["refused"] += readings
        self.dead_letters.append(letter)

    def storable(self) -> list[MinuteOfSpeeds]:
        return [
            MinuteOfSpeeds(minute, tardiness, speeds)
            for (minute, tardiness), speeds in self._speeds.items()
            if tardiness <= MAX_TARDINESS
        ]

    def losses(self, topic: str, allowed_lateness: int, now: float) -> list[Loss]:
        late, unknown = self.outcomes["late"], self.outcomes["unknown_segment"]
        losses = [
            Loss("late", topic, late, now, minutes_late=self._most_too_late + allowed_lateness),
            Loss("unknown_segment", topic, unknown, now, example=self._unknown_id[:MAX_ID_LENGTH]),
            *(letter.as_loss(now) for letter in self.dead_letters),
        ]
        return merge_losses(loss for loss in losses if loss.count)

    def _gather(self, minute: int, kept: Collection[_Speed], given: int, too_late: int) -> None:
        self.outcomes["unknown_segment"] += given - len(kept)
        self.outcomes["late" if too_late > 0 else "stored"] += len(kept)
        if kept:
            self._most_too_late = max(self._most_too_late, too_late)
        gathered = self._speeds[minute, tardiness_of(too_late)]
        # Among late readings the first stands, here as in the ring.
        gathered.update(
            kept if too_late <= 0 else (speed for speed in kept if gathered.get(speed[0]) is None)
        )
