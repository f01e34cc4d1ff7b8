"""Input that was lost or could not be used, as each partition's state remembers it."""

from collections.abc import Iterable
from typing import Literal

import msgspec

LossKind = Literal["deleted_unread", "topic_recreated", "late", "unknown_segment", "dead_letter"]

# After so long without a loss of its kind the count begins again, so that advice fits the present fault.
_FRESH_COUNT_SECONDS = 3600


class Loss(msgspec.Struct, frozen=True):
    """Records or readings of one topic that were lost in one way, the last at the wall-clock time `last_at`.

    `minutes_late` is the most by which a late reading was behind its partition.
    """

    kind: LossKind
    topic: str
    count: int
    last_at: float
    example: str = ""
    minutes_late: int = 0


def merge_losses(losses: Iterable[Loss]) -> list[Loss]:
    """One loss for each kind and topic."""
    merged: dict[tuple[str, str], Loss] = {}
    for loss in sorted(losses, key=lambda loss: loss.last_at):
        earlier = merged.get((loss.kind, loss.topic))
        continues = earlier and loss.last_at - earlier.last_at < _FRESH_COUNT_SECONDS
        merged[loss.kind, loss.topic] = _sum(earlier, loss) if earlier and continues else loss
    return list(merged.values())


def _sum(earlier: Loss, later: Loss) -> Loss:
    return msgspec.structs.replace(
        later, count=earlier.count + later.count, minutes_late=max(earlier.minutes_late, later.minutes_late)
    )
