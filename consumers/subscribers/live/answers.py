"""The answers of the HTTP interface, beside the topics' own messages."""

from datetime import datetime

import msgspec

from monitor.messages.arrival import EarlyWarning
from monitor.messages.queue_state import Phase, QueueRoad, QueueState
from monitor.messages.result import Result, Status


class Line(msgspec.Struct, kw_only=True, tag_field="type", tag="LineString"):
    """Longitude and latitude, in the direction of travel."""

    coordinates: list[tuple[float, float]]


class RoadProperties(QueueRoad, frozen=True, kw_only=True):
    """A road in an accident's queue, or forecast to be. `queue_extra_minutes` is for the whole queue."""

    event_id: str
    issued_at: datetime
    expires_at: datetime
    confidence: float | None
    queue_extra_minutes: float | None


class Feature(msgspec.Struct, kw_only=True, tag_field="type", tag="Feature"):
    """`geometry` is null if the network has no line for the road."""

    geometry: Line | None
    properties: RoadProperties


class FeatureCollection(msgspec.Struct, tag_field="type", tag="FeatureCollection"):
    features: list[Feature]


class AccidentHistory(msgspec.Struct, kw_only=True):
    """What has been published about an accident: its latest state and result, and its warnings in order."""

    event_id: str
    queue: QueueState | None
    warnings: list[EarlyWarning]
    result: Result | None


class OpenAccident(msgspec.Struct, kw_only=True):
    """`bbox` is that of its roads: west, south, east, north."""

    event_id: str
    state: Phase
    segment_id: str
    name: str | None
    reported_at: datetime
    extra_minutes: float | None
    length_m: int | None
    bbox: tuple[float, float, float, float] | None


class RecentResult(msgspec.Struct, kw_only=True):
    event_id: str
    status: Status
    place: str
    reported_at: datetime
    extra_minutes: float | None
    story: str


class Overview(msgspec.Struct, kw_only=True):
    """What the page lists. `stale` says why the data may be out of date; `as_of` is the latest event time."""

    stale: str | None
    as_of: datetime | None
    simulated: bool
    bbox: tuple[float, float, float, float] | None
    queues_etag: str
    open_accidents: list[OpenAccident]
    recent_results: list[RecentResult]


class Problem(msgspec.Struct):
    error: str
    status: int
