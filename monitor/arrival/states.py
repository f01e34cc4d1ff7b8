"""Describes a queue as it stands, and decides when that has changed enough to be said again."""

from datetime import datetime, timedelta

from msgspec.structs import replace

from monitor.arrival.blindness import Blindness, unseen_roads, unseen_site
from monitor.arrival.outlook import cost
from monitor.arrival.queue.connection import Queued
from monitor.arrival.standing import StandingWarnings
from monitor.arrival.walk import QueueWalk
from monitor.messages.accident import Accident
from monitor.messages.queue_state import Phase, QueueRoad, QueueState, StateReason
from monitor.network import Network

# A cost is renewed when it has changed by both of these.
RENEWAL_MINUTES, RENEWAL_SHARE = 1.0, 0.2
# An unchanged state is renewed this often, so that silence means a fault.
HEARTBEAT = timedelta(minutes=5)
# Past the first window, a queue whose states stop coming lapses after this long.
LEASE = timedelta(minutes=30)


def bare_state(accident: Accident, phase: Phase, issued_at: datetime, expires_at: datetime) -> QueueState:
    """A state with what the report itself says."""
    return QueueState(
        event_id=accident.event_id,
        state=phase,
        issued_at=issued_at,
        reported_at=accident.timestamp,
        expires_at=expires_at,
        segment_id=accident.segment_id or "",
        longitude=accident.longitude,
        latitude=accident.latitude,
        source=accident.source,
        category=accident.category,
    )


class QueueStates:
    """The states of one walk. Each method describes the minutes before `until`.

    The accident's own window ends at `window_end`, and its queue is followed up to `limit` at most.
    """

    def __init__(
        self,
        accident: Accident,
        reported_id: str,
        walk: QueueWalk,
        standing: StandingWarnings,
        window_end: datetime,
        limit: datetime,
    ) -> None:
        self.accident, self._reported_id, self._walk, self._standing = accident, reported_id, walk, standing
        self._window_end, self._limit = window_end, limit
        self.last: QueueState | None = None
        self._costs: dict[str, float | None] = {}
        self._unseen: dict[str, Blindness] = {}
        self._forecasts_end = limit

    @property
    def reported_id(self) -> str:
        """Of the two carriageways that a report may mean, the one that led to the queue."""
        growth = self._walk.growth
        site = self._walk.search.sites.get(growth.first.segment_id) if growth else None
        return site.reported_id if site else self._reported_id

    def renewed(self, until: int, has_news: bool) -> QueueState | None:
        """A new state, if one is due. With `has_news`, it is."""
        network, now, last = self._walk.network, self._walk.window.issue_time(until), self.last
        queue, unseen = [warned.queued for warned in self._standing], self._unseen_roads(until)
        seen = [queued for queued in queue if queued.segment_id not in unseen]
        costs = {queued.segment_id: cost.extra_minutes_now(queued, network, until) for queued in seen}
        whole = cost.along_worst_path(seen, costs)
        if not (
            has_news
            or last is None
            or now - last.issued_at >= HEARTBEAT
            or now > self._forecasts_end
            or unseen != self._unseen
            or _has_changed(last.extra_minutes, whole)
            or any(_has_changed(self._costs.get(segment_id), costs[segment_id]) for segment_id in costs)
        ):
            return None
        self._costs, self._unseen = costs, unseen
        if seen:
            state = self._queued(until, whole)
        elif unseen:
            state = self.unknown(until, next(iter(unseen.values())))
        else:
            state = self._bare(until, "cleared" if self._walk.growth else "no_queue")
        self.last = state
        self._forecasts_end = min((r.latest_at for r in state.roads if r.latest_at), default=self._limit)
        return state

    def unknown(self, until: int, reason: StateReason) -> QueueState:
        roads = sorted(self._reached_roads({}).values(), key=_nearest_first)
        return replace(self._bare(until, "unknown"), reason=reason, roads=tuple(roads))

    def ended(self, until: int, phase: Phase, reason: StateReason | None = None) -> QueueState:
        """The last state. It tells when the queue began only if there is a `reason`, and so still a jam."""
        state = self._bare(until, phase)
        state = replace(state, reason=reason, expires_at=max(self._window_end, state.issued_at))
        self.last = state if reason else replace(state, began_at=None, confidence=None)
        return self.last

    def _unseen_roads(self, until: int) -> dict[str, Blindness]:
        """Of the queue; without one, the road that it would be on."""
        walk = self._walk
        if self._standing:
            return unseen_roads([warned.queued.road for warned in self._standing], walk, until)
        segment_id = walk.growth.first.segment_id if walk.growth else self._reported_id
        return {segment_id: cause} if (cause := unseen_site(segment_id, walk, until)) else {}

    def _bare(self, until: int, phase: Phase) -> QueueState:
        walk, growth, now = self._walk, self._walk.growth, self._walk.window.issue_time(until)
        segment_id = growth.first.segment_id if growth else self._reported_id
        goes_on = self._standing or now >= self._window_end
        expires_at = max(min(now + LEASE, self._limit), self._window_end) if goes_on else self._window_end
        return replace(
            bare_state(self.accident, phase, now, expires_at),
            segment_id=segment_id,
            name=walk.network.name(segment_id) if segment_id in walk.network else None,
            began_at=walk.window.time(growth.first.minute) if growth else None,
            confidence=round(growth.head.clearest.confidence, 2) if growth else None,
            reported_segment_id=self.reported_id,
        )

    def _queued(self, until: int, whole: float | None) -> QueueState:
        """Its length and cost are those of the roads that are seen."""
        state, network = self._bare(until, "queued"), self._walk.network
        seen = [warned.queued for warned in self._standing if warned.queued.segment_id in self._costs]
        roads = self._forecast_roads(state) | self._reached_roads(self._costs)
        return replace(
            state,
            length_m=_length_m(seen, network),
            extra_minutes=whole,
            roads=tuple(sorted(roads.values(), key=_nearest_first)),
        )

    def _reached_roads(self, costs_of_seen: dict[str, float | None]) -> dict[str, QueueRoad]:
        return {
            warning.segment_id: QueueRoad(
                segment_id=warning.segment_id,
                name=warning.name,
                hop=warning.hop,
                state="reached" if warning.segment_id in costs_of_seen else "unknown",
                reached_at=warning.reached_at,
                extra_minutes=costs_of_seen.get(warning.segment_id),
            )
            for _, warning, _ in self._standing
        }

    def _forecast_roads(self, state: QueueState) -> dict[str, QueueRoad]:
        """Each road's latest forecast, until the queue has come there or is overdue."""
        network, growth = self._walk.network, self._walk.growth
        assert growth is not None
        reached = growth.reached_so_far()
        roads = {
            forecast.segment_id: (hops[forecast.segment_id], forecast)
            for _, warning, hops in self._standing
            for forecast in warning.forecast
            if forecast.segment_id not in reached and forecast.segment_id in network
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


def _length_m(queue: list[Queued], network: Network) -> int | None:
    """Of its longest path, with the roads that it crossed unseen but without those that have cleared."""
    lengths = {
        i: network.length_m(i) for queued in queue for i in (*queued.crossed_shares, queued.segment_id)
    }
    if None in lengths.values():
        return None
    return round(max(sum([lengths.get(segment_id) or 0 for segment_id in queued.path]) for queued in queue))


def _nearest_first(road: QueueRoad) -> tuple[int, str]:
    return road.hop, road.segment_id


def _has_changed(said: float | None, now: float | None) -> bool:
    if said is None or now is None:
        return said != now
    return abs(now - said) >= max(RENEWAL_MINUTES, RENEWAL_SHARE * said)
