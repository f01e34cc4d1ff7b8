"""The page's lists: the open queues and the recent results, each queue once."""

from collections.abc import Iterable
from datetime import datetime

import msgspec

from consumers.subscribers.live.board import Board, ShownQueue
from consumers.subscribers.live.features import Box
from monitor.linking.footprint import footprint_of
from monitor.linking.queues import LinkedQueue, without_queue
from monitor.messages.queue_state import Phase, StateReason
from monitor.messages.result import Result, Status
from monitor.report.link_wording import marks_of
from monitor.report.places import Position
from monitor.report.wording import place_of

RECENT_RESULTS = 30


class OpenAccident(msgspec.Struct, kw_only=True):
    """The id and the time are those of the leading report, and the figures those of the costliest."""

    event_id: str
    report_ids: list[str]
    reported_at: datetime
    is_suspected: bool
    marks: list[str]
    state: Phase
    reason: StateReason | None
    segment_id: str
    name: str | None
    extra_minutes: float | None
    length_m: int | None
    position: Position | None


class RecentResult(msgspec.Struct, kw_only=True):
    event_id: str
    report_ids: list[str]
    reported_at: datetime
    marks: list[str]
    status: Status
    place: str
    extra_minutes: float | None


class Overview(msgspec.Struct, kw_only=True):
    """`stale` says why the data may be out of date; `as_of` is the latest event time."""

    stale: str | None
    as_of: datetime | None
    simulated: bool
    bbox: Box | None
    queues_etag: str
    open_accidents: list[OpenAccident]
    recent_results: list[RecentResult]


def open_accident(queue: ShownQueue) -> OpenAccident:
    linked, state = queue.linked, queue.drawn.state
    return OpenAccident(
        event_id=linked.lead.event_id,
        report_ids=[report.event_id for report in linked.reports],
        reported_at=linked.lead.reported_at,
        is_suspected=linked.is_suspected,
        marks=marks_of(linked),
        state=state.state,
        reason=state.reason,
        segment_id=state.segment_id,
        name=state.name,
        extra_minutes=state.extra_minutes,
        length_m=state.length_m,
        position=queue.drawn.position,
    )


def recent_results(results: Iterable[Result], board: Board) -> list[RecentResult]:
    """`results` has the latest first. A queue has the figures of its measured report, once those are out."""
    listed: dict[str, RecentResult] = {}
    for result in results:
        linked = board.linked_queue(result.event_id) or LinkedQueue((footprint_of(result),))
        result = without_queue(result) if linked.shares_queue else result
        if linked.lead.event_id not in listed or result.event_id == linked.measured.event_id:
            outlasted = ["still stood"] if result.queue and result.queue.still_standing else []
            listed[linked.lead.event_id] = RecentResult(
                event_id=linked.lead.event_id,
                report_ids=[report.event_id for report in linked.reports],
                reported_at=linked.lead.reported_at,
                marks=marks_of(linked) + outlasted,
                status=result.status,
                place=place_of(result.accident),
                extra_minutes=result.queue.extra_minutes if result.queue else None,
            )
    return list(listed.values())[:RECENT_RESULTS]
