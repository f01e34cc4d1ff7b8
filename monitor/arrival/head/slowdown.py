"""Weighs whether a slowdown near the report is an accident's.

An accident takes capacity away at one place and at one moment. So its queue begins with a deep fall, stays,
and has free traffic beyond it. A jam from heavy traffic is milder, and stops and goes. A wave is slow
downstream too.
"""

import math
from collections.abc import Iterator, Sequence
from operator import mul
from typing import NamedTuple

from monitor.arrival.road.onset import median_minute
from monitor.arrival.road.road import Road
from monitor.arrival.road.spells import Spell
from monitor.arrival.window import Window

SPAN_MINUTES = 30
# A queue that has not reached the roads behind counts this much of its own road's fall.
_ONE_ROAD_SHARE = 0.75
_FLOWING_SHARE = 0.9
# Speeds in any queue swing by this share of the usual speed. By this much more, it is all stop and go.
_STEADY_SWING, _FULL_SWING = 0.04, 0.1
# From these log odds on, the confidence rounds to 1.
_CERTAIN = 5.3


class Signs(NamedTuple):
    """What a span of a slowdown's minutes shows. Speeds count by `Baseline.slowness`."""

    base: float
    fall: float
    slow_beyond: float
    unseen_beyond: float
    stop_and_go: float
    log_duration: float
    km_from_report: float
    minutes_from_report: float
    has_typical: float
    usually_slow: float


# Log odds for each unit of a sign; `benchmarks.accuracy.register` fits and checks them. Two are set instead.
# With `unseen_beyond`, any prompt spell on the reported road counts where nothing beyond is measured.
# `log_duration` keeps a brief, mild spell from counting, of which a register of long jams has none.
# `base` and `has_typical` are set so that measured rush hours pass no more often than the manual says.
WEIGHTS = Signs(
    base=-1.14,
    fall=3.25,
    slow_beyond=-3.64,
    unseen_beyond=3.5,
    stop_and_go=-2.67,
    log_duration=1.5,
    km_from_report=-1.58,
    minutes_from_report=-0.09,
    has_typical=1.3,
    usually_slow=-1.77,
)


class Surroundings(NamedTuple):
    """The roads just `behind` a slowdown, and those `beyond` it along each way that the road goes on."""

    behind: Sequence[Road]
    beyond: Sequence[Sequence[Road]]

    def stood_still(self, road: Road, usual_kmh: float) -> bool:
        """Whether this road and one behind it crawled through the whole search. One alone may be a fault."""
        return road.stood_still(usual_kmh) and any(other.stood_still(usual_kmh) for other in self.behind)


class Slowdown:
    """A spell on a road near the report, which began in `minute`.

    It is judged by the `span` of minutes whose `signs` speak most for an accident. So its `log_odds` never
    fall, and what has been warned of is not taken back when a queue thins out. It `is_standstill` if it
    crawled, with the road behind it, from before the search until the report.
    """

    def __init__(
        self, road: Road, spell: Spell, distance_m: float, around: Surroundings, window: Window
    ) -> None:
        self.road, self.spell, self.distance_m = road, spell, distance_m
        self.around, self._window = around, window
        self.minute = median_minute(road.onset(spell))
        self.span = range(spell.start, spell.alarm_at + 1)
        self.signs: Signs | None = None
        self.log_odds = -math.inf
        self._is_dated = False
        self._weighed_until = spell.alarm_at
        self.is_standstill = (
            window.takes_older_standstills
            and spell.baseline is road.baseline
            and around.stood_still(road, road.usual.usual_kmh)
        )

    @property
    def confidence(self) -> float:
        return 1 / (1 + math.exp(-self.log_odds))

    @property
    def is_eligible(self) -> bool:
        """It began when the accident can have happened, or has stood still since, and was more than a dip."""
        window = self._window
        is_timely = window.earliest <= self.minute <= window.latest
        is_standing = self.is_standstill and self.spell.end >= window.report - window.interval
        return (is_timely or is_standing) and not self.spell.was_a_dip

    @property
    def cuts_daily_jam(self) -> bool:
        """Whether its head stands inside the daily jam, whose front flows today."""
        return self._cuts_daily_jam(self.span.start, self.span.stop)

    @property
    def is_credible(self) -> bool:
        return self.log_odds >= 0 and self.is_eligible

    def weigh(self, until: int) -> None:
        """Takes in the minutes before `until`."""
        self.road.spells(until)
        if self.spell.end <= self._weighed_until:
            return
        if not self._is_dated:
            self.minute = median_minute(self.road.onset(self.spell))
            self._is_dated = self.road.is_dated(self.spell, until)
        if self.log_odds < _CERTAIN:
            for span in self.spans(self._weighed_until):
                signs = self.signs_of(span)
                if (log_odds := sum(map(mul, WEIGHTS, signs))) > self.log_odds:
                    self.span, self.signs, self.log_odds = span, signs, log_odds
        self._weighed_until = self.spell.end

    def spans(self, after: int) -> Iterator[range]:
        """The spell's latest minutes at each reading after this minute, if they can be an accident's."""
        road, spell = self.road, self.spell
        for until in range(after + 1, min(spell.end, self._window.latest + SPAN_MINUTES) + 1):
            first = max(spell.start, until - SPAN_MINUTES)
            if not road.series.count(until - 1, until):
                continue
            if road.is_usual(first, until) and not self._cuts_daily_jam(first, until):
                continue
            # A detector that falls to one value and stays there draws no report away from its own road.
            if not (self.distance_m and road.feed_varies and road.is_constant(first, until)):
                yield range(first, until)

    def signs_of(self, span: range) -> Signs:
        report = self._window.report
        roads = [self.road, *(road for road in self.around.behind if not road.is_blind(span.stop))]
        falls = [fall for road in roads if (fall := self._fall(road, span)) is not None]
        beyond = [slow for way in self.around.beyond if (slow := self._slowness_along(way, span)) is not None]
        usually = [
            road.usual.slowness(low)
            for road in roads
            if road.typical and not math.isnan(low := road.typical.low[span[len(span) // 2]])
        ]
        swing = sum([road.swing(span.start, span.stop) for road in roads]) / len(roads)
        return Signs(
            base=1,
            fall=max(sum(falls) / len(falls), _ONE_ROAD_SHARE * falls[0]),
            slow_beyond=max(beyond, default=0),
            unseen_beyond=not (beyond or self.distance_m),
            stop_and_go=min(max(swing - _STEADY_SWING, 0) / _FULL_SWING, 1),
            log_duration=math.log(len(span) / SPAN_MINUTES),
            km_from_report=self.distance_m / 1000,
            minutes_from_report=max(span.start - report, report - span.stop, 0),
            has_typical=bool(usually),
            usually_slow=max(usually, default=0),
        )

    def _cuts_daily_jam(self, first: int, until: int) -> bool:
        """Whether a road beyond flows, by which the daily jam would have had to come from its bottleneck."""
        return any(
            road.has_daily_jam(first, until) and (road.series.mean(first, until) or 0) > road.usual.jam_kmh
            for way in self.around.beyond
            for road in way
        )

    def _fall(self, road: Road, span: range) -> float | None:
        """From the road's speed before this slowdown began."""
        during = road.series.mean(span.start, span.stop)
        before = road.series.mean(self.spell.start - SPAN_MINUTES, self.spell.start)
        if during is None:
            return None
        return road.usual.slowness(during) - (0 if before is None else road.usual.slowness(before))

    def _slowness_along(self, way: Sequence[Road], span: range) -> float | None:
        """The mean over the roads beyond that have readings."""
        usual = self.road.usual
        means = (road.series.mean(span.start, span.stop) for road in way if not road.is_blind(span.stop))
        speeds = [kmh for kmh in means if kmh is not None]
        # A head right at the report, with free flow after it, is not put in doubt by another jam further on.
        if speeds and not self.distance_m and speeds[0] >= _FLOWING_SHARE * usual.usual_kmh:
            return 0
        return sum(map(usual.slowness, speeds)) / len(speeds) if speeds else None
