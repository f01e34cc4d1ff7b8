"""The warnings that stand: one for each road that the queue is on."""

from collections.abc import Collection, Iterator, Mapping
from datetime import datetime
from typing import Literal, NamedTuple

from msgspec.structs import replace

from monitor.arrival.outlook.cost import along_worst_path, extra_minutes_now
from monitor.arrival.outlook.forecast import forecasts_from
from monitor.arrival.queue import tail
from monitor.arrival.queue.connection import Queued
from monitor.arrival.queue.growth import Growth
from monitor.arrival.walk import QueueWalk
from monitor.messages.arrival import EarlyWarning


class Warned(NamedTuple):
    """A road that the queue is on, with its warning, and the hop of each road that this forecasts."""

    queued: Queued
    warning: EarlyWarning
    hops: Mapping[str, int]


class StandingWarnings:
    """Issues and ends the warnings of one walk. `earlier` are those of the queue that it begins with."""

    def __init__(
        self,
        event_id: str,
        walk: QueueWalk,
        expires_at: datetime,
        earlier: Collection[tuple[EarlyWarning, Mapping[str, int]]] = (),
    ) -> None:
        self._event_id, self._walk, self._expires_at, self._growth = event_id, walk, expires_at, walk.growth
        arrivals = {queued.segment_id: queued for queued in walk.growth.arrivals} if walk.growth else {}
        self._announced = len(arrivals)
        self._standing = {
            warning.segment_id: Warned(arrivals[warning.segment_id], warning, hops)
            for warning, hops in earlier
            if warning.segment_id in arrivals
        }

    def __iter__(self) -> Iterator[Warned]:
        return iter(self._standing.values())

    def __len__(self) -> int:
        return len(self._standing)

    def news(self) -> list[EarlyWarning]:
        """What the walk's last step has changed."""
        walk, growth = self._walk, self._walk.growth
        warnings = self._end_those_over() if growth is self._growth else self.end_all("withdrawn")
        if growth is not self._growth:
            self._growth, self._announced = growth, 0
        if growth and len(growth.arrivals) > self._announced:
            new, self._announced = growth.arrivals[self._announced :], len(growth.arrivals)
            queue = [*(warned.queued for warned in self), *(q for q in new if not q.spell.over)]
            costs = {queued.segment_id: extra_minutes_now(queued, walk.network, walk.now) for queued in queue}
            whole = along_worst_path(queue, costs)
            for queued in new:
                warned = self._standing[queued.segment_id] = self._reached(growth, queued, whole)
                # After a late report, the queue may have come and gone.
                warnings += [warned.warning, *self._end_those_over()]
        return warnings

    def end_all(self, kind: Literal["cleared", "withdrawn"]) -> list[EarlyWarning]:
        return [self._end(warned, self._walk.now if kind == "cleared" else None) for warned in list(self)]

    def _reached(self, growth: Growth, queued: Queued, whole: float | None) -> Warned:
        walk, window, is_there = self._walk, self._walk.window, not queued.spell.over
        hop = growth.upstream.places[queued.segment_id].hop if queued.downstream else 0
        ahead = list(forecasts_from(queued, growth, walk)) if is_there else []
        warning = EarlyWarning(
            event_id=self._event_id,
            segment_id=queued.segment_id,
            name=walk.network.name(queued.segment_id),
            hop=hop,
            kind="reached",
            issued_at=window.issue_time(walk.now),
            reached_at=window.time(queued.minute),
            delay_minutes=queued.minute - growth.first.minute,
            tail_speed_kmh=tail.tail_speed_kmh(walk.network, queued),
            forecast=tuple(forecast for _, forecast in ahead),
            expires_at=self._expires_at,
            confidence=round(growth.head.clearest.confidence, 2),
            extra_minutes=extra_minutes_now(queued, walk.network, walk.now if is_there else queued.spell.end),
            queue_extra_minutes=whole,
        )
        return Warned(queued, warning, {forecast.segment_id: hop + steps for steps, forecast in ahead})

    def _end_those_over(self) -> list[EarlyWarning]:
        over = [(warned, warned.queued.spell) for warned in self if warned.queued.spell.over]
        return [self._end(warned, None if spell.was_a_dip else spell.end) for warned, spell in over]

    def _end(self, warned: Warned, cleared: int | None) -> EarlyWarning:
        """It is withdrawn, unless there is a minute in which the road `cleared`."""
        queued, window = warned.queued, self._walk.window
        del self._standing[queued.segment_id]
        return replace(
            warned.warning,
            kind="withdrawn" if cleared is None else "cleared",
            issued_at=window.issue_time(self._walk.now),
            cleared_at=None if cleared is None else window.time(max(cleared, queued.minute + 1)),
            forecast=(),
            extra_minutes=None,
            queue_extra_minutes=None,
        )
