"""Describes a queue as it stands, and decides when that has changed enough to be said again."""

from collections.abc import Collection, Mapping
from datetime import timedelta
from typing import NamedTuple

from msgspec.structs import replace

from monitor.arrival.outlook import cost
from monitor.arrival.queue.connection import Queued
from monitor.arrival.walk import QueueWalk
from monitor.messages.accident import Accident
from monitor.messages.arrival import EarlyWarning
from monitor.messages.queue_state import Phase, QueueRoad, QueueState

# A cost is renewed when it has changed by both of these.
RENEWAL_MINUTES, RENEWAL_SHARE = 1.0, 0.2
# An unchanged state is renewed this often, so that silence means a fault.
HEARTBEAT = timedelta(minutes=5)


class Warned(NamedTuple):
    """A road that the queue is on, with its warning, and the hop of each road that this forecasts."""

    queued: Queued
    warning: EarlyWarning
    hops: Mapping[str, int]


Standing = Collection[Warned]


class QueueStates:
    """`issued` collects the states that are new, for the caller to take."""

    def __init__(self, accident: Accident, reported_id: str, walk: QueueWalk) -> None:
        self._accident, self._reported_id, self._walk = accident, reported_id, walk
        self.issued: list[QueueState] = []
        self._last: QueueState | None = None
        self._costs: dict[str, float | None] = {}
        self._forecasts_end = walk.window.issue_time(walk.window.length)

    def step(self, until: int, standing: Standing, has_news: bool) -> None:
        """As of the minutes before `until`. With `has_news`, the last of them brought a warning."""
        network, now, last = self._walk.network, self._walk.window.issue_time(until), self._last
        if until == self._walk.window.length:
            self._issue(replace(self._bare(until, "closed"), began_at=None, confidence=None))
            return
        queue = [warned.queued for warned in standing]
        costs = {queued.segment_id: cost.extra_minutes_now(queued, network, until) for queued in queue}
        whole = cost.along_worst_path(queue, costs)
        if (
            has_news
            or last is None
            or now - last.issued_at >= HEARTBEAT
            or now > self._forecasts_end
            or _has_changed(last.extra_minutes, whole)
            or any(_has_changed(self._costs.get(segment_id), costs[segment_id]) for segment_id in costs)
        ):
            self._costs = costs
            self._issue(self._describe(until, standing, whole))

    def repeat(self) -> None:
        self.issued += [self._last] if self._last else []

    def withdraw(self, until: int) -> None:
        if self._last:
            self._issue(replace(self._bare(until, "withdrawn"), began_at=None, confidence=None))

    def _issue(self, state: QueueState) -> None:
        self._last = state
        self._forecasts_end = min((r.latest_at for r in state.roads if r.latest_at), default=state.expires_at)
        self.issued.append(state)

    def _bare(self, until: int, phase: Phase) -> QueueState:
        walk, growth = self._walk, self._walk.growth
        segment_id = growth.first.segment_id if growth else self._reported_id
        return QueueState(
            event_id=self._accident.event_id,
            state=phase,
            issued_at=walk.window.issue_time(until),
            reported_at=self._accident.timestamp,
            expires_at=walk.window.issue_time(walk.window.length),
            segment_id=segment_id,
            name=walk.network.name(segment_id),
            began_at=walk.window.time(growth.first.minute) if growth else None,
            confidence=round(growth.head.clearest.confidence, 2) if growth else None,
        )

    def _describe(self, until: int, standing: Standing, whole: float | None) -> QueueState:
        if not standing:
            return self._bare(until, "cleared" if self._walk.growth else "no_queue")
        state, network = self._bare(until, "queued"), self._walk.network
        roads = {
            warning.segment_id: QueueRoad(
                segment_id=warning.segment_id,
                name=warning.name,
                hop=warning.hop,
                state="reached",
                reached_at=warning.reached_at,
                extra_minutes=self._costs[warning.segment_id],
            )
            for _, warning, _ in standing
        }
        lengths = {segment_id: network.length_m(segment_id) for segment_id in roads}
        along = [sum([lengths.get(segment_id) or 0 for segment_id in w.queued.path]) for w in standing]
        ordered = sorted(
            (self._forecast_roads(state, standing) | roads).values(), key=lambda r: (r.hop, r.segment_id)
        )
        length_m = None if None in lengths.values() else round(max(along))
        return replace(state, length_m=length_m, extra_minutes=whole, roads=tuple(ordered))

    def _forecast_roads(self, state: QueueState, standing: Standing) -> dict[str, QueueRoad]:
        """Each road's latest forecast, until the queue has come there or is overdue."""
        network, growth = self._walk.network, self._walk.growth
        assert growth is not None
        reached = growth.reached_so_far()
        roads = {
            forecast.segment_id: (hops[forecast.segment_id], forecast)
            for _, warning, hops in standing
            for forecast in warning.forecast
            if forecast.segment_id not in reached
        }
        return {
            segment_id: QueueRoad(
                segment_id=segment_id,
                name=network.name(segment_id),
                hop=hop,
                state="forecast",
                expected_at=max(forecast.expected_at, state.issued_at),
                earliest_at=forecast.earliest_at,
                latest_at=forecast.latest_at,
                probability=forecast.probability,
            )
            for segment_id, (hop, forecast) in roads.items()
            if forecast.latest_at and forecast.latest_at >= state.issued_at
        }


def _has_changed(said: float | None, now: float | None) -> bool:
    if said is None or now is None:
        return said != now
    return abs(now - said) >= max(RENEWAL_MINUTES, RENEWAL_SHARE * said)
