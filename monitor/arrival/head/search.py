"""Looks along the road on both sides of a report for the head of the accident's queue."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from monitor.arrival.head.slowdown import Slowdown, Surroundings
from monitor.arrival.road.baseline import is_as_slow
from monitor.arrival.road.loading import Roads
from monitor.arrival.road.road import Road
from monitor.arrival.road.spells import Spell
from monitor.arrival.window import Window
from monitor.network import Network
from monitor.network.along import Along, segments_along

# Traffic needs some way to speed up after a bottleneck, and to come to a stand before it. The weights were
# fitted on segments of 400 m, and each of these lies in the middle of the last one that counted.
_BEYOND_M = 1000
_BEHIND_M = 600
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
        self._roads, self._window, self._network, self._metres = roads, window, network, metres
        self.sites = {segment_id: Site(segment_id, 0) for segment_id in reported}
        self.slowdowns: dict[Spell, Slowdown] = {}
        self._until = 0

    def step(self, until: int) -> None:
        """Takes in the minutes before `until`."""
        if not self._until:
            self._add_sites()
            if self._window.takes_older_standstills:
                self._lend_to_a_standstill()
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
        while core := self._core_behind(front, slowdown.span):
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

    def standing_for(self, reported: Road) -> Road:
        """The reported road; if that has no speeds, one so close behind that it would show any queue."""
        if reported.baseline is None:
            for found in self._along(reported.segment_id, min(self._metres, _BEHIND_M), False):
                if found.distance_m < _BEHIND_M:
                    return self._roads[found.segment_id]
        return reported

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
        A far milder slowdown beyond the search cannot have caused this one.
        """
        front, passed = slowdown, {slowdown.spell}
        lowest_kmh = slowdown.road.lowest_kmh(slowdown.span.start, slowdown.span.stop)
        while True:
            sources = [*self._greater_fall(front)]
            for road, spell in self.earlier_ahead(front):
                lag = max(slowdown.spell.start - spell.start, 0) if as_wave else 0
                kmh = road.series.mean(slowdown.span.start - lag, slowdown.span.stop - lag)
                known = self.slowdowns.get(spell)
                is_slow = kmh is not None and kmh < spell.baseline.queue_kmh
                is_as_deep = is_as_slow(road.lowest_kmh(spell.start, spell.end), lowest_kmh)
                if is_slow and (known.is_eligible if known else is_as_deep):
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
        congested_since = front.road.congested_since(front.spell)
        for other in self.slowdowns.values():
            if other.road not in front.around.behind or not other.is_eligible:
                continue
            lead = front.minute - other.minute
            # A queue that grew mildly from the front can deepen much sooner further back.
            grew_from_front = (
                congested_since <= other.road.congested_since(other.spell) + self._window.interval
                and other.spell.start < front.spell.start - self._window.interval
            )
            is_one_jam = grew_from_front or (front.distance_m and lead <= _CROSSING_MINUTES)
            is_slower = (other.road.series.mean(span.start, span.stop) or math.inf) < own_kmh
            is_core = is_one_jam and is_slower and other.spell.end > span.start
            if lead > 1 and (is_core or (front.is_standstill and other.is_standstill)):
                return other
        return None

    def _add_sites(self) -> None:
        """Where the reported road has no speeds, its queue first shows on the next measured one behind."""
        reported = list(self.sites)
        ways = [(segment_id, downstream) for segment_id in reported for downstream in (True, False)]
        near = [segments_along(self._network, id_, self._metres, downstream=down) for id_, down in ways]
        self._roads.measured([*reported, *(found.segment_id for some in near for found in some)])
        for (segment_id, downstream), all_near in zip(ways, near, strict=True):
            along = self._along(segment_id, self._metres, downstream) if self._roads.unmeasured else all_near
            is_unseen = not downstream and segment_id in self._roads.unmeasured
            gaps = {
                found.segment_id: found.distance_m for found in along if is_unseen and len(found.path) == 2
            }
            for found in along:
                site = Site(segment_id, found.distance_m - gaps.get(found.path[1], 0))
                self.sites.setdefault(found.segment_id, site)

    def _lend_to_a_standstill(self) -> None:
        """Gives a queue that has stood since the window began the usual speed of the road beyond it."""
        roads = [self._roads[site] for site in self.sites if site not in self._roads.unmeasured]
        fastest = max((road.usual.usual_kmh for road in roads), default=0)
        for road in (road for road in roads if road.stood_still(fastest)):
            around = self._surroundings(road.segment_id)
            usuals = [other.usual for way in around.beyond for other in way]
            free = max(usuals, key=lambda usual: usual.usual_kmh, default=road.usual)
            if around.stood_still(road, free.usual_kmh):
                self._roads.lend(free)
                return

    def _along(self, segment_id: str, metres: float, downstream: bool) -> list[Along]:
        return segments_along(
            self._network, segment_id, metres, downstream=downstream, measured=self._roads.measured
        )

    def _surroundings(self, segment_id: str) -> Surroundings:
        ahead, behind = self._along(segment_id, _BEYOND_M, True), self._along(segment_id, _BEHIND_M, False)
        passed = {found.path[-2] for found in ahead}
        return Surroundings(
            [self._roads[found.segment_id] for found in behind],
            [
                [self._roads[id_] for id_ in found.path[1:]]
                for found in ahead
                if found.segment_id not in passed
            ],
        )
