"""Runs the walk as the minutes come in, and warns as the queue reaches each road."""

from msgspec.structs import replace

from monitor.arrival import tail
from monitor.arrival.connection import Queued
from monitor.arrival.growth import Growth
from monitor.arrival.walk import QueueWalk
from monitor.messages.accident import Accident
from monitor.messages.arrival import EarlyWarning, Forecast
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
    ) -> None:
        self._accident, self._network, self._settings, self._typical = accident, network, settings, typical
        self._reported = [found.segment_id for found in locate(accident, network, settings.max_distance_m)]
        self._walk: QueueWalk | None = None
        self._growth: Growth | None = None
        self._announced = 0
        self._standing: dict[str, tuple[Queued, EarlyWarning]] = {}

    def advance(self, speeds: SpeedSource, until: int) -> list[EarlyWarning]:
        """The new warnings, in order, given that the minutes before `until` are final."""
        if not self._reported:
            return []
        if self._walk is None:
            settings = self._settings.for_speeds(speeds)
            self._walk = QueueWalk(
                self._reported, self._accident.minute, self._network, settings, self._typical
            )
        return [warning for _ in self._walk.steps(speeds, until) for warning in self._news(self._walk)]

    def withdraw(self) -> list[EarlyWarning]:
        """Retracts the standing warnings, as of the last minute decided. The watch is silent from then on."""
        self._reported = []
        return self._end(self._walk, everything=True) if self._walk else []

    def take_over(self, other: "QueueWatch") -> list[EarlyWarning]:
        """The warnings that turn the other's standing ones into this watch's, which is at the same minute.

        The two can differ if the network or the typical speeds have changed.
        """
        own, others = (
            {(w.segment_id, w.hop): w for _, w in watch._standing.values()} for watch in (self, other)
        )
        warnings = [warning for warning in other.withdraw() if (warning.segment_id, warning.hop) not in own]
        if walk := self._walk:
            now = walk.window.issue_time(walk.now)
            warnings += [
                replace(w, issued_at=now, forecast=()) for road, w in own.items() if road not in others
            ]
        return warnings

    def _news(self, walk: QueueWalk) -> list[EarlyWarning]:
        growth = walk.growth
        warnings = self._end(walk, everything=growth is not self._growth)
        if growth is not self._growth:
            self._growth, self._announced = growth, 0
        if growth and len(growth.arrivals) > self._announced:
            new, self._announced = growth.arrivals[self._announced :], len(growth.arrivals)
            warned = {*self._standing, *(queued.segment_id for queued in new)}
            for queued in new:
                warning = self._reached(walk, growth, queued, warned)
                self._standing[queued.segment_id] = (queued, warning)
                # After a late report, the queue may have come and gone.
                warnings += [warning, *self._end(walk, everything=False)]
        return warnings

    def _reached(self, walk: QueueWalk, growth: Growth, queued: Queued, warned: set[str]) -> EarlyWarning:
        window, issued_at = walk.window, walk.window.issue_time(walk.now)
        hops = 0 if queued.spell.over else self._settings.forecast_hops
        return EarlyWarning(
            event_id=self._accident.event_id,
            segment_id=queued.segment_id,
            name=self._network.name(queued.segment_id),
            hop=growth.upstream.places[queued.segment_id].hop if queued.downstream else 0,
            kind="reached",
            issued_at=issued_at,
            reached_at=window.time(queued.minute),
            delay_minutes=queued.minute - growth.first.minute,
            tail_speed_kmh=tail.tail_speed_kmh(self._network, queued),
            forecast=tuple(
                Forecast(segment_id=road, expected_at=max(window.time(due), issued_at))
                for road, due in tail.forecast(self._network, queued, hops)
                if road not in warned
            ),
            expires_at=window.issue_time(window.length),
            confidence=round(growth.head.clearest.confidence, 2),
        )

    def _end(self, walk: QueueWalk, everything: bool) -> list[EarlyWarning]:
        """Ends the warnings whose spells are over, or withdraws `everything`."""
        warnings = []
        for queued, warning in [pair for pair in self._standing.values() if everything or pair[0].spell.over]:
            del self._standing[queued.segment_id]
            cleared = not (everything or queued.spell.was_a_dip)
            ending = replace(
                warning,
                kind="cleared" if cleared else "withdrawn",
                issued_at=walk.window.issue_time(walk.now),
                cleared_at=walk.window.time(max(queued.spell.end, queued.minute + 1)) if cleared else None,
                forecast=(),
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
