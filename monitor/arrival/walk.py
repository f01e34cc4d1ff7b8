"""The one walk behind both the early warnings and the result: find the queue's head, and follow it back."""

from collections.abc import Iterator, Sequence

from monitor.arrival.head.search import Head, HeadSearch
from monitor.arrival.head.slowdown import SPAN_MINUTES
from monitor.arrival.queue.growth import Growth
from monitor.arrival.road.loading import Roads
from monitor.arrival.window import Window
from monitor.network import Network
from monitor.settings.analysis import AnalysisSettings
from monitor.speeds import SpeedSource
from monitor.typical import TypicalSpeeds

# A spell shows some minutes after it starts, so the walk goes on this long after one last could.
_LINGER_MINUTES = 20
# Another head takes the accident over only if it fits the report this much better, in log odds.
_CLEARLY_BETTER = 0.5
# A report can come before its own queue shows, by about this much.
_WAIT_MINUTES = 5


class QueueWalk:
    """What is known of an accident's queue from the minutes before `now`, and from no later one.

    `reported` has the report's segment, or the two carriageways that it may mean. `growth` is the queue.
    """

    def __init__(
        self,
        reported: Sequence[str],
        minute: int,
        network: Network,
        settings: AnalysisSettings,
        typical: TypicalSpeeds | None,
    ) -> None:
        self.network, self.settings = network, settings
        self.window = Window(minute, settings)
        self.roads = Roads(self.window, settings.queue_speed_ratio, typical)
        self.search = HeadSearch(reported, self.roads, self.window, network, settings.head_search_m)
        self.growth: Growth | None = None
        self.now = self.window.lead
        self._search_ends = self._ends = self.window.latest + SPAN_MINUTES

    def steps(self, speeds: SpeedSource, until: int) -> Iterator[None]:
        """Pauses after each minute, up to the stamp `until`. It reads nothing once nothing can follow."""
        known = min(until - self.window.first_stamp, self.window.length)
        while self.now < min(known, self._ends):
            self.roads.extend(speeds, known)
            self.now += 1
            self._step()
            yield

    def _step(self) -> None:
        if self.growth:
            self.growth.step(self.now)
            if self.growth.first.spell.was_a_dip:
                self.growth = None
        if self.now <= self._search_ends:
            if self.growth and self.search.misfit(self.growth.head) <= _CLEARLY_BETTER:
                # No other head can fit clearly better, so only the confidence in this one can change.
                self.growth.head.clearest.weigh(self.now)
            else:
                self.search.step(self.now)
                self._choose_head()
        if self.growth and self.growth.stands:
            self._ends = max(self._ends, self.now + _LINGER_MINUTES)

    def _choose_head(self) -> None:
        """The first credible queue stays the accident's, unless another fits the report far better."""
        search, growth = self.search, self.growth
        credible = [slowdown for slowdown in search.slowdowns.values() if slowdown.is_credible]
        if growth:
            own = [slowdown for slowdown in credible if growth.holds(slowdown)]
            clearest = max([growth.head.clearest, *own], key=lambda slowdown: slowdown.log_odds)
            growth.head = growth.head._replace(clearest=clearest)
            credible = [slowdown for slowdown in credible if slowdown not in own]
        heads = [head for slowdown in credible if (head := search.head_of(slowdown))]
        if growth:
            to_beat = search.misfit(growth.head) - _CLEARLY_BETTER
            heads = [h for h in heads if search.misfit(h) < to_beat and not growth.holds(h.front)]
        best = min(heads, key=lambda head: (search.misfit(head), head.front.minute), default=None)
        if best and not self._must_wait(best):
            self.growth = Growth(best, self.roads, self.window, self.network, self.settings)
            self.growth.step(self.now)

    def _must_wait(self, head: Head) -> bool:
        """Whether the reported road still flows, and may yet show a queue to take this one's place."""
        if self.now > self.window.lead + _WAIT_MINUTES or not head.front.distance_m:
            return False
        flows = all(
            slowdown.spell.over for slowdown in self.search.slowdowns.values() if not slowdown.distance_m
        )
        return flows and self.search.misfit(head) > _CLEARLY_BETTER
