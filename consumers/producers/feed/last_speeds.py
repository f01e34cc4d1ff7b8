"""Keeps each segment's last speed, to drop the zeros of an outage and to notice a source that is frozen."""

import msgspec
import numpy as np

from monitor.history.outages import in_outage

# Longer than the coarsest data stays the same.
FROZEN_MINUTES = 10


class LastSpeeds(msgspec.Struct):
    """`out` has the segments in an outage. A speed last changed in `changed_minute`."""

    kmh: dict[str, float] = {}
    out: set[str] = set()
    changed_minute: int = 0
    last_minute: int = 0
    is_all_out: bool = False

    @property
    def is_frozen(self) -> bool:
        return self.last_minute - self.changed_minute >= FROZEN_MINUTES

    def take(self, minute: int, segment_ids: list[str], speeds: list[float]) -> tuple[list[str], list[float]]:
        """The minute's readings without those of an outage."""
        before = np.array([self.kmh.get(segment_id, np.nan) for segment_id in segment_ids])
        were_out = np.array([segment_id in self.out for segment_id in segment_ids])
        out = in_outage(np.array(speeds), before, were_out)
        if (before != speeds).any():
            self.changed_minute = max(self.changed_minute, minute)
        if minute > self.last_minute:
            self.last_minute, self.is_all_out = minute, bool(out.all())
        self.kmh.update(zip(segment_ids, speeds, strict=True))
        self.out.difference_update(segment_ids)
        self.out.update(segment_ids[at] for at in np.flatnonzero(out))
        kept = np.flatnonzero(~out).tolist()
        return [segment_ids[at] for at in kept], [speeds[at] for at in kept]
