"""The page's chosen accident: its reports, and how far its queue came and when."""

from datetime import datetime
from typing import Literal

import msgspec
from msgspec.structs import replace

from consumers.subscribers.live.board import Board
from consumers.subscribers.live.features import Box, box_around, position_of
from consumers.subscribers.live.history import History, decode_result, decode_state, state_without_queue
from monitor.linking.footprint import is_suspect
from monitor.linking.queues import without_queue
from monitor.messages.queue_state import QueueState
from monitor.messages.result import Result
from monitor.report.link_wording import marks_of, narrate_links
from monitor.report.places import Position, accident_position, line_of
from monitor.report.wording import narrate


class Report(msgspec.Struct, kw_only=True):
    event_id: str
    reported_at: datetime
    is_suspect: bool
    words: list[str]


class Road(msgspec.Struct, kw_only=True):
    """`reached` and `cleared` are what was last seen. A forecast has the three last fields."""

    segment_id: str
    name: str | None
    hop: int
    state: Literal["reached", "cleared", "unknown", "forecast"]
    line: list[Position] | None = None
    reached_at: datetime | None = None
    cleared_at: datetime | None = None
    extra_minutes: float | None = None
    probability: float | None = None
    earliest_at: datetime | None = None
    latest_at: datetime | None = None


class Detail(msgspec.Struct, kw_only=True):
    """`reports` has the lead first, and `related` the reports of the host and of the secondary crashes.

    `state` is the latest, without its roads. `outcome` is the story of the result, if that is out.
    """

    reports: list[Report]
    related: list[Report]
    marks: list[str]
    links: str
    name: str | None
    state: QueueState | None
    outcome: str | None
    roads: list[Road]
    position: Position | None
    bbox: Box | None


def detail_of(event_id: str, board: Board) -> Detail | None:
    """Of the whole queue that this report is of. None if no state or result of it is known."""
    linked, network = board.linked_queue(event_id), board.network
    ids = [report.event_id for report in linked.reports] if linked else [event_id]
    standing = (queue.state.event_id for queue in board.open_queues() if queue.state.began_at)
    shown_id = next((id_ for id_ in standing if id_ in ids), linked.measured.event_id if linked else event_id)
    if (history := board.messages(shown_id)) is None or (source := history.source()) is None:
        return None
    state = decode_state(history.state) if history.state else None
    result = decode_result(history.result) if history.result else None
    if linked and linked.shares_queue:
        state, result = state and state_without_queue(state, network), result and without_queue(result)
        source = state or result or source
    if isinstance(source, Result):
        roads, name = _roads_of_result(source), source.accident.name or source.accident.segment_id
        position = accident_position(source.accident, network)
    else:
        roads, name = _roads_of_state(source, history), source.name or source.segment_id
        position = position_of(source, network)
    for road in roads:
        if road.segment_id in network:
            road.line, road.name = line_of(road.segment_id, network), network.name(road.segment_id)
    related = [*filter(None, [linked.host_id]), *linked.secondary_ids] if linked else []
    return Detail(
        reports=_reports(ids, board),
        related=_reports([id_ for id_ in related if id_ not in ids], board),
        marks=marks_of(linked) if linked else [],
        links=narrate_links(linked) if linked else "",
        name=name,
        state=state and replace(state, roads=()),
        outcome=narrate(result) if result else None,
        roads=sorted(roads, key=lambda road: (road.state == "forecast", road.hop, road.segment_id)),
        position=position,
        bbox=box_around([*filter(None, [position]), *(point for road in roads for point in road.line or ())]),
    )


def _reports(event_ids: list[str], board: Board) -> list[Report]:
    reports = []
    for event_id in event_ids:
        match (history := board.messages(event_id)) and history.source():
            case Result(accident=accident):
                at, source, category = accident.timestamp, accident.source, accident.category
                text = accident.description
            case QueueState(reported_at=at, source=source, category=category):
                text = None
            case _:
                continue
        suspect = is_suspect(source, category)
        words = [] if suspect else list(filter(None, (category, source, text)))
        reports.append(Report(event_id=event_id, reported_at=at, is_suspect=suspect, words=words))
    return reports


def _roads_of_result(result: Result) -> list[Road]:
    queue, accident = result.queue, result.accident
    if queue is None or queue.state != "reached" or accident.segment_id is None:
        return []
    rows = [(accident.segment_id, accident.name, 0, queue.began_at, queue.cleared_at, None)] + [
        (r.segment_id, r.name, r.hop, r.arrival.reached_at, r.arrival.cleared_at, r.arrival.extra_minutes)
        for r in result.roads
        if r.arrival.state == "reached"
    ]
    return [
        Road(
            segment_id=segment_id,
            name=name,
            hop=hop,
            state="cleared" if cleared_at else "reached",
            reached_at=reached_at,
            cleared_at=cleared_at,
            extra_minutes=extra_minutes,
        )
        for segment_id, name, hop, reached_at, cleared_at, extra_minutes in rows
    ]


def _roads_of_state(state: QueueState, history: History) -> list[Road]:
    """Those of the state, and from the warnings those that the queue has left."""
    roads = {
        segment_id: Road(
            segment_id=segment_id,
            name=None,
            hop=hop,
            state="cleared" if cleared_at else "reached",
            reached_at=reached_at,
            cleared_at=cleared_at,
        )
        for segment_id, (hop, reached_at, cleared_at) in history.spells(state).items()
    }
    for road in state.roads:
        fields = {name: getattr(road, name) for name in Road.__struct_fields__ if hasattr(road, name)}
        if earlier := roads.get(road.segment_id):
            fields["reached_at"] = earlier.reached_at
        roads[road.segment_id] = Road(**fields)
    return list(roads.values())
