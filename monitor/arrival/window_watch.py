"""The warnings and states of one window, and whether the accident closes in it."""

from datetime import datetime

from monitor.arrival.blindness import unseen_roads
from monitor.arrival.following.handover import Handover, hand_over
from monitor.arrival.standing import StandingWarnings
from monitor.arrival.states import QueueStates
from monitor.arrival.walk import QueueWalk
from monitor.arrival.window import Window
from monitor.messages.accident import Accident
from monitor.messages.arrival import EarlyWarning
from monitor.messages.queue_state import QueueState, StateReason
from monitor.settings.analysis import AnalysisSettings
from monitor.speeds import SpeedSource

# Past the first window, a queue that has cleared is watched this long: stop-and-go traffic may bring it back.
_CLEARED_MINUTES = 10
# A queue has become the daily jam once all its roads have had their typical speeds for this long.
_MERGED_MINUTES = 15


class WindowWatch:
    """The window's minutes before `decided` have had their messages. Without a `handover` it is the first."""

    def __init__(
        self, accident: Accident, walk: QueueWalk, handover: Handover | None, with_states: bool
    ) -> None:
        settings = walk.settings
        window_end = time_after(accident, settings.minutes_after, settings)
        limit = time_after(accident, settings.minutes_followed, settings)
        reported_id = handover.reported_id if handover else next(iter(walk.search.sites))
        self.walk, self._is_first, self._with_states = walk, handover is None, with_states
        self.standing = StandingWarnings(
            accident.event_id, walk, limit, handover.warnings if handover else ()
        )
        self.states = QueueStates(accident, reported_id, walk, self.standing, window_end, limit)
        self.decided = self._last_stood = walk.now
        self._limit = accident.minute + settings.minutes_followed - walk.window.first_stamp
        self._issued: list[QueueState] = []
        self.is_closed = False

    @property
    def is_full(self) -> bool:
        return self.decided == self.walk.window.length

    def advance(self, speeds: SpeedSource, until: int) -> list[EarlyWarning]:
        """The new warnings up to the stamp `until`, or to the minute in which it is closed or full."""
        walk, warnings = self.walk, []
        known = min(until - walk.window.first_stamp, walk.window.length)
        for _ in walk.steps(speeds, until):
            warnings += self._decide(self.standing.news())
            if self.is_closed:
                return warnings
        # The walk ends once nothing can follow, but the accident is open until its window does.
        if self._with_states and self.decided < known:
            walk.roads.extend(speeds, known)
        while self.decided < known:
            self._decide([])
        return warnings

    def take_states(self) -> list[QueueState]:
        states, self._issued = self._issued, []
        return states

    def hand_over(self) -> Handover:
        return hand_over(self.walk, self.states.reported_id, [(w, hops) for _, w, hops in self.standing])

    def _decide(self, news: list[EarlyWarning]) -> list[EarlyWarning]:
        """Takes in the next minute with its warnings, and gives them with any that closing adds."""
        self.decided += 1
        if self.standing or news:
            self._last_stood = self.decided
        if self._has_merged():
            self._close("usual_at_this_time")
            return news + self.standing.end_all("cleared")
        if self.decided >= self._limit or self._has_cleared():
            self._close("follow_limit" if self.standing else None)
        # The state at the end of a window carries the handover, so there must be one.
        elif self._with_states and (state := self.states.renewed(self.decided, bool(news) or self.is_full)):
            self._issued.append(state)
        return news

    def _has_cleared(self) -> bool:
        if self._is_first:
            return self.is_full and not self.standing
        return self.walk.growth is None or self.decided - self._last_stood >= _CLEARED_MINUTES

    def _has_merged(self) -> bool:
        roads = [] if self._is_first else [warned.queued.road for warned in self.standing]
        if not any(road.typical for road in roads):
            return False
        unseen = unseen_roads(roads, self.walk, self.decided)
        seen = [road for road in roads if road.segment_id not in unseen]
        first = max(self.decided - _MERGED_MINUTES, 0)
        return bool(seen) and all(road.is_usual(first, self.decided) for road in seen)

    def _close(self, reason: StateReason | None) -> None:
        self.is_closed = True
        self._issued.append(self.states.ended(self.decided, "closed", reason))


def time_after(accident: Accident, minutes: int, settings: AnalysisSettings) -> datetime:
    """When so many minutes from the report on have closed."""
    window = Window(accident.minute, settings)
    return window.issue_time(window.lead + minutes)
