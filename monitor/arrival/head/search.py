"""Looks along the road on both sides of a report for the head of the accident's queue."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from monitor.arrival.head.slowdown import Slowdown, Surroundings
from monitor.arrival.road.loading import Roads
from monitor.arrival.road.road import Road
from monitor.arrival.road.spells import Spell
from monitor.arrival.window import Window
from monitor.network import Network
from monitor.network.along import segments_along

# Traffic needs some way to speed up after a bottleneck, and to come to a stand before it.
_BEYOND_M = 1000
_BEHIND_M = 500
# Slowdowns on adjoining roads are taken for one jam if they begin within this time.
_CROSSING_MINUTES = 10
# How far reports tend to be from their accident. These only decide between queues.
_REPORT_ERROR_M = 600
_REPORT_ERROR_MINUTES = 20
_PROMPT_MINUTES = 10


class Site(NamedTuple):
    """A road near the report, with the reported segment that it is `distance_m` from."""

    reported_id: str
    distance_m: float


class Head(NamedTuple):
    """Where a queue starts: its slowdown at the `front`, and the `clearest` of those near the report."""

    front: Slowdown
    clearest: Slowdown


class HeadSearch:
    """Keeps the `slowdowns` on the roads near a report, and tells where the queue of each one starts.

    `reported` has the report's segment, or the two carriageways that it may mean.
    """

    def __init__(
        self, reported: Sequence[str], roads: Roads, window: Window, network: Network, metres: float
    ) -> None:
        self._roads, self._window, self._network = roads, window, network
        self.sites = {segment_id: Site(segment_id, 0) for segment_id in reported}
        for segment_id in reported:
            for downstream in (True, False):
                for found in segments_along(network, segment_id, metres, downstream=downstream):
                    self.sites.setdefault(found.segment_id, Site(segment_id, found.distance_m))
        self.slowdowns: dict[Spell, Slowdown] = {}
        self._until = 0

    def step(self, until: int) -> None:
        """Takes in the minutes before `until`."""
        if not self._until:
            self._roads.fetch(self.sites)
        self._until, earliest, latest = until, self._window.earliest, self._window.latest
        for segment_id, site in self.sites.items():
            road = self._roads[segment_id]
            for spell in road.slowdowns(until):
                if spell not in self.slowdowns and spell.end > earliest and spell.start <= latest:
                    around = self._surroundings(segment_id)
                    self.slowdowns[spell] = Slowdown(road, spell, site.distance_m, around, self._window)
        for slowdown in self.slowdowns.values():
            slowdown.weigh(until)

    def head_of(self, slowdown: Slowdown) -> Head | None:
        """None if the jam came from further downstream than the search goes."""
        front = self._follow_downstream(slowdown, as_wave=False)
        if front is None or self._follow_downstream(slowdown, as_wave=True) is None:
            return None
        while front.distance_m and (core := self._core_behind(front, slowdown.span)):
            front = core
        return Head(front, slowdown)

    def misfit(self, head: Head) -> float:
        """How badly a queue fits the report, in log odds. One that was gone by then fits worst."""
        front, report = head.front, self._window.report
        minutes = max(report - _PROMPT_MINUTES - front.minute, front.minute - report, 0)
        gone = max(report - front.spell.end, 0) if front.spell.over else 0
        return (
            (front.distance_m / _REPORT_ERROR_M) ** 2 / 2
            + (minutes + 2 * gone) / _REPORT_ERROR_MINUTES
            - math.log(head.clearest.confidence)
        )

    def earlier_ahead(self, slowdown: Slowdown) -> Iterator[tuple[Road, Spell]]:
        """The spells on the next roads downstream that can have led to this slowdown, the latest first."""
        for road in dict.fromkeys(way[0] for way in slowdown.around.beyond):
            for spell in reversed(road.slowdowns(self._until)):
                known = self.slowdowns.get(spell)
                lead = slowdown.minute - (known.minute if known else spell.start)
                # A slow tail needs longer, but then the road ahead shows the accident by itself.
                is_one_jam = lead <= _CROSSING_MINUTES or (
                    known is not None and known.is_credible and spell.end > slowdown.spell.start
                )
                if lead >= -1 and is_one_jam and not spell.was_a_dip:
                    yield road, spell

    def _follow_downstream(self, slowdown: Slowdown, as_wave: bool) -> Slowdown | None:
        """The last slowdown ahead that is slow at the same time; None if that is beyond the search.

        A wave is never slow on many roads at once, so `as_wave` looks as much earlier as each one began.
        """
        front, passed = slowdown, {slowdown.spell}
        while True:
            sources = [*self._greater_fall(front)]
            for road, spell in self.earlier_ahead(front):
                lag = max(slowdown.spell.start - spell.start, 0) if as_wave else 0
                kmh = road.series.mean(slowdown.span.start - lag, slowdown.span.stop - lag)
                known = self.slowdowns.get(spell)
                if (
                    kmh is not None
                    and kmh < spell.baseline.queue_kmh
                    and (known is None or known.is_eligible)
                ):
                    sources.append(spell)
            source = next((spell for spell in sources if spell not in passed), None)
            if source is None:
                return front
            if source not in self.slowdowns:
                return None
            front = self.slowdowns[source]
            passed.add(source)

    def _greater_fall(self, slowdown: Slowdown) -> Iterator[Spell]:
        """For a further fall, the spell that it lies in, if that began with more of a fall."""
        first_fall = slowdown.road.usual.slowness(slowdown.spell.baseline.usual_kmh)
        if slowdown.signs is None or first_fall > slowdown.signs.fall:
            for spell in slowdown.road.spells(self._until):
                outer = self.slowdowns.get(spell)
                if outer and outer.is_credible and spell.start < slowdown.spell.start < spell.end:
                    yield spell

    def _core_behind(self, front: Slowdown, span: range) -> Slowdown | None:
        """A slowdown just behind that came first and is slower. At `front`, traffic then only speeds up."""
        own_kmh = front.road.series.mean(span.start, span.stop) or 0
        behind = self._network.incoming(front.road.segment_id)
        for other in self.slowdowns.values():
            came_first = 1 < front.minute - other.minute <= _CROSSING_MINUTES and other.spell.end > span.start
            is_slower = (other.road.series.mean(span.start, span.stop) or math.inf) < own_kmh
            if other.road.segment_id in behind and other.is_eligible and came_first and is_slower:
                return other
        return None

    def _surroundings(self, segment_id: str) -> Surroundings:
        ahead = segments_along(self._network, segment_id, _BEYOND_M, downstream=True)
        behind = segments_along(self._network, segment_id, _BEHIND_M, downstream=False)
        self._roads.fetch(found.segment_id for found in (*ahead, *behind))
        passed = {found.path[-2] for found in ahead}
        return Surroundings(
            [self._roads[found.segment_id] for found in behind],
            [
                [self._roads[id_] for id_ in found.path[1:]]
                for found in ahead
                if found.segment_id not in passed
            ],
        )
