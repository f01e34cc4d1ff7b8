"""Runs the walk as the minutes come in, and warns as the queue reaches each road."""

from msgspec.structs import replace

from monitor.arrival.outlook.cost import along_worst_path, extra_minutes_now
from monitor.arrival.outlook.forecast import forecasts_from
from monitor.arrival.queue import tail
from monitor.arrival.queue.connection import Queued
from monitor.arrival.queue.growth import Growth
from monitor.arrival.states import QueueStates, Warned
from monitor.arrival.walk import QueueWalk
from monitor.messages.accident import Accident
from monitor.messages.arrival import EarlyWarning
from monitor.messages.queue_state import QueueState
from monitor.network import Network, locate
from monitor.settings.analysis import AnalysisSettings
from monitor.speeds import SpeedSource
from monitor.typical import TypicalSpeeds


class QueueWatch:
    """The warnings depend on the speeds alone, not on how the calls to `advance` divide the minutes."""

    def __init__(
        self,
        accident: Accident,
        network: Network,
        settings: AnalysisSettings,
        typical: TypicalSpeeds | None = None,
        *,
        with_states: bool = False,
    ) -> None:
        self._accident, self._network, self._settings, self._typical = accident, network, settings, typical
        self._reported = [found.segment_id for found in locate(accident, network, settings.max_distance_m)]
        self._walk: QueueWalk | None = None
        self._growth: Growth | None = None
        self._announced = 0
        self._standing: dict[str, Warned] = {}
        self._with_states = with_states
        self._states: QueueStates | None = None
        self._decided = 0

    def advance(self, speeds: SpeedSource, until: int) -> list[EarlyWarning]:
        """The new warnings, in order, given that the minutes before `until` are final."""
        if not self._reported:
            return []
        if self._walk is None:
            settings = self._settings.for_speeds(speeds)
            self._walk = QueueWalk(
                self._reported, self._accident.minute, self._network, settings, self._typical
            )
            self._decided = self._walk.now
            if self._with_states:
                self._states = QueueStates(self._accident, self._reported[0], self._walk)
        walk, warnings = self._walk, []
        for _ in walk.steps(speeds, until):
            warnings += (news := self._news(walk))
            self._decide(has_news=bool(news))
        # The walk ends once nothing can follow, but the accident is open until its window does.
        while self._decided < min(until - walk.window.first_stamp, walk.window.length):
            self._decide(has_news=False)
        return warnings

    def take_states(self) -> list[QueueState]:
        """The states of the queue that have been issued since the last call; none without `with_states`."""
        if self._states is None:
            return []
        states, self._states.issued = self._states.issued, []
        return states

    def withdraw(self) -> list[EarlyWarning]:
        """Retracts the standing warnings, as of the last minute decided. The watch is silent from then on."""
        self._reported = []
        if self._states:
            self._states.withdraw(self._decided)
        return self._end(self._walk, everything=True) if self._walk else []

    def take_over(self, other: "QueueWatch") -> list[EarlyWarning]:
        """The warnings that turn the other's standing ones into this watch's, which is at the same minute.

        The two can differ if the network or the typical speeds have changed.
        """
        own, others = (
            {(w.segment_id, w.hop): w for _, w, _ in watch._standing.values()} for watch in (self, other)
        )
        warnings = [warning for warning in other.withdraw() if (warning.segment_id, warning.hop) not in own]
        if self._states:
            self._states.repeat()
        if walk := self._walk:
            now = walk.window.issue_time(walk.now)
            warnings += [
                replace(w, issued_at=now, forecast=()) for road, w in own.items() if road not in others
            ]
        return warnings

    def _decide(self, has_news: bool) -> None:
        self._decided += 1
        if self._states:
            self._states.step(self._decided, self._standing.values(), has_news)

    def _news(self, walk: QueueWalk) -> list[EarlyWarning]:
        growth = walk.growth
        warnings = self._end(walk, everything=growth is not self._growth)
        if growth is not self._growth:
            self._growth, self._announced = growth, 0
        if growth and len(growth.arrivals) > self._announced:
            new, self._announced = growth.arrivals[self._announced :], len(growth.arrivals)
            queue = [*(w.queued for w in self._standing.values()), *(q for q in new if not q.spell.over)]
            costs = {queued.segment_id: extra_minutes_now(queued, walk.network, walk.now) for queued in queue}
            whole = along_worst_path(queue, costs)
            for queued in new:
                self._standing[queued.segment_id] = self._reached(walk, growth, queued, whole)
                warning = self._standing[queued.segment_id].warning
                # After a late report, the queue may have come and gone.
                warnings += [warning, *self._end(walk, everything=False)]
        return warnings

    def _reached(self, walk: QueueWalk, growth: Growth, queued: Queued, whole: float | None) -> Warned:
        window, is_there = walk.window, not queued.spell.over
        hop = growth.upstream.places[queued.segment_id].hop if queued.downstream else 0
        ahead = list(forecasts_from(queued, growth, walk)) if is_there else []
        warning = EarlyWarning(
            event_id=self._accident.event_id,
            segment_id=queued.segment_id,
            name=self._network.name(queued.segment_id),
            hop=hop,
            kind="reached",
            issued_at=window.issue_time(walk.now),
            reached_at=window.time(queued.minute),
            delay_minutes=queued.minute - growth.first.minute,
            tail_speed_kmh=tail.tail_speed_kmh(self._network, queued),
            forecast=tuple(forecast for _, forecast in ahead),
            expires_at=window.issue_time(window.length),
            confidence=round(growth.head.clearest.confidence, 2),
            extra_minutes=extra_minutes_now(
                queued, self._network, walk.now if is_there else queued.spell.end
            ),
            queue_extra_minutes=whole,
        )
        return Warned(queued, warning, {forecast.segment_id: hop + steps for steps, forecast in ahead})

    def _end(self, walk: QueueWalk, everything: bool) -> list[EarlyWarning]:
        """Ends the warnings whose spells are over, or withdraws `everything`."""
        warnings = []
        for queued, warning, _ in [w for w in self._standing.values() if everything or w.queued.spell.over]:
            del self._standing[queued.segment_id]
            cleared = not (everything or queued.spell.was_a_dip)
            ending = replace(
                warning,
                kind="cleared" if cleared else "withdrawn",
                issued_at=walk.window.issue_time(walk.now),
                cleared_at=walk.window.time(max(queued.spell.end, queued.minute + 1)) if cleared else None,
                forecast=(),
                extra_minutes=None,
                queue_extra_minutes=None,
            )
            warnings.append(ending)
        return warnings


def early_warnings(
    accident: Accident,
    network: Network,
    speeds: SpeedSource,
    settings: AnalysisSettings,
    typical: TypicalSpeeds | None = None,
) -> list[EarlyWarning]:
    """The warnings that the service issues for this accident, from speeds that are all known."""
    watch = QueueWatch(accident, network, settings, typical)
    return watch.advance(speeds, accident.minute + settings.minutes_after)


def queue_states(
    accident: Accident,
    network: Network,
    speeds: SpeedSource,
    settings: AnalysisSettings,
    typical: TypicalSpeeds | None = None,
) -> list[QueueState]:
    """The messages that the service writes to the queue topic for this accident."""
    watch = QueueWatch(accident, network, settings, typical, with_states=True)
    watch.advance(speeds, accident.minute + settings.minutes_after)
    return watch.take_states()
