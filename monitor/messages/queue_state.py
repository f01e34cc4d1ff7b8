"""The present state of an accident's queue, on the queue topic."""

from datetime import datetime
from typing import Literal

import msgspec

Phase = Literal["no_queue", "queued", "cleared", "closed", "withdrawn"]


class QueueRoad(msgspec.Struct, frozen=True, kw_only=True):
    """A road that the queue is on, with what that costs, or one for which it is forecast."""

    segment_id: str
    name: str | None = None
    hop: int
    state: Literal["reached", "forecast"]
    reached_at: datetime | None = None
    extra_minutes: float | None = None
    expected_at: datetime | None = None
    earliest_at: datetime | None = None
    latest_at: datetime | None = None
    probability: float | None = None


class QueueState(msgspec.Struct, frozen=True, kw_only=True):
    """An accident's queue as it stands. It replaces the earlier messages of its event.

    `segment_id` is the head of the queue, or without one the reported segment.
    """

    schema_version: Literal[1] = 1
    event_id: str
    state: Phase
    issued_at: datetime
    reported_at: datetime
    expires_at: datetime
    segment_id: str
    name: str | None = None
    began_at: datetime | None = None
    confidence: float | None = None
    length_m: int | None = None
    extra_minutes: float | None = None
    roads: tuple[QueueRoad, ...] = ()

    @property
    def is_open(self) -> bool:
        return self.state not in ("closed", "withdrawn")
