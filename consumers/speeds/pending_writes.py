"""What one pass over a partition's messages yields: speeds to write, dead letters, and counts."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from consumers.runtime.dead_letters import DeadLetter
from monitor.limits import MAX_ID_LENGTH
from monitor.messages.speed import Batch, Reading
from monitor.store.losses import Loss, merge_losses
from monitor.store.places import UNKNOWN, Places
from monitor.store.rings import MinuteOfSpeeds
from monitor.store.tiles import MAX_TARDINESS, Integers, tardiness_of


class PendingWrites:
    """The speeds, dead letters and counts of one write. It is complete once `storable` has been called.

    `too_late` is the minutes by which a reading missed the closing of its minute, or 0.
    """

    def __init__(self, places: Places) -> None:
        self._places = places
        self._parts: dict[tuple[int, int], list[Batch | list[Reading]]] = defaultdict(list)
        self.outcomes: dict[str, int] = defaultdict(int)
        self.dead_letters: list[DeadLetter] = []
        self._most_too_late = 0
        self._unknown_id = ""

    def add_readings(self, readings: Sequence[Reading], too_late: int) -> None:
        """They are all of one minute."""
        parts = self._parts[readings[0].minute, too_late]
        if parts and isinstance(parts[-1], list):
            parts[-1] += readings
        else:
            parts.append(list(readings))

    def add_batch(self, batch: Batch, too_late: int) -> None:
        self._parts[batch.minute, too_late].append(batch)

    def refuse(self, letter: DeadLetter, readings: int) -> None:
        self.outcomes["refused"] += readings
        self.dead_letters.append(letter)

    def storable(self) -> list[MinuteOfSpeeds]:
        minutes = []
        for (minute, too_late), parts in self._parts.items():
            places, speeds = map(np.concatenate, zip(*map(self._placed, parts), strict=True))
            self.outcomes["late" if too_late else "stored"] += len(places)
            self._most_too_late = max(self._most_too_late, too_late if len(places) else 0)
            if (tardiness := tardiness_of(too_late)) <= MAX_TARDINESS:
                minutes.append(MinuteOfSpeeds(minute, tardiness, places, speeds))
        return minutes

    def losses(self, topic: str, allowed_lateness: int, now: float) -> list[Loss]:
        late, unknown = self.outcomes["late"], self.outcomes["unknown_segment"]
        losses = [
            Loss("late", topic, late, now, minutes_late=self._most_too_late + allowed_lateness),
            Loss("unknown_segment", topic, unknown, now, example=self._unknown_id[:MAX_ID_LENGTH]),
            *(letter.as_loss(now) for letter in self.dead_letters),
        ]
        return merge_losses(loss for loss in losses if loss.count)

    def _placed(self, part: Batch | list[Reading]) -> tuple[Integers, np.ndarray]:
        """The places and speeds of the readings whose segments are known."""
        if isinstance(part, Batch):
            segment_ids, values = list(part.speeds), list(part.speeds.values())
            places = self._places.look_up_batch(segment_ids)
        else:
            segment_ids, values = [r.segment_id for r in part], [r.speed_kmh for r in part]
            places = self._places.look_up(segment_ids)
        speeds, known = np.array(values, np.float64), places != UNKNOWN
        if known.all():
            return places, speeds
        self.outcomes["unknown_segment"] += len(known) - int(known.sum())
        self._unknown_id = segment_ids[known.argmin()]
        return places[known], speeds[known]
