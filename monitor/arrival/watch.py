"""Runs the walk as the minutes come in, from window to window, and gives its warnings and states."""

from msgspec.structs import replace

from monitor.arrival.following.handover import Handover
from monitor.arrival.following.resumed import ResumedWalk
from monitor.arrival.states import bare_state
from monitor.arrival.walk import QueueWalk
from monitor.arrival.window_watch import WindowWatch, time_after
from monitor.messages.accident import Accident
from monitor.messages.arrival import EarlyWarning
from monitor.messages.queue_state import Phase, QueueState
from monitor.network import Network, locate
from monitor.settings.analysis import AnalysisSettings
from monitor.speeds import SpeedSource
from monitor.typical import TypicalSpeeds


class QueueWatch:
    """The warnings depend on the speeds alone, not on how the calls to `advance` divide the minutes.

    A queue that stands at the end of a window is followed in a further one. `handover` is what that began
    with, and a watch that is given it goes on from there. It is None in the first window and after the last.
    """

    def __init__(
        self,
        accident: Accident,
        network: Network,
        settings: AnalysisSettings,
        typical: TypicalSpeeds | None = None,
        *,
        with_states: bool = False,
        handover: Handover | None = None,
    ) -> None:
        self._accident, self._network, self._settings, self._typical = accident, network, settings, typical
        self._reported = [found.segment_id for found in locate(accident, network, settings.max_distance_m)]
        self._with_states, self.handover = with_states, handover
        self._current: WindowWatch | None = None
        self._issued: list[QueueState] = []
        self._has_issued, self._is_over = handover is not None, False

    @property
    def is_placed(self) -> bool:
        return bool(self._reported or self._current or self.handover)

    def advance(self, speeds: SpeedSource, until: int) -> list[EarlyWarning]:
        """The new warnings, in order, given that the minutes before `until` are final."""
        self._settings = self._settings.for_speeds(speeds)
        if not self.is_placed:
            self._advance_unplaced(until)
            return []
        warnings: list[EarlyWarning] = []
        while not self._is_over:
            current = self._current = self._current or self._begin_window(speeds)
            warnings += current.advance(speeds, until)
            self._issue(*current.take_states())
            if current.is_closed:
                self._is_over, self.handover = True, None
            elif current.is_full:
                self._current, self.handover = None, current.hand_over()
            else:
                break
        return warnings

    def take_states(self) -> list[QueueState]:
        """The states of the queue that have been issued since the last call; none without `with_states`."""
        states, self._issued = self._issued, []
        return states

    def reword(self, accident: Accident) -> None:
        """Later states carry the texts of this correction, which has the same time and place."""
        self._accident = accident
        if self._current:
            self._current.states.accident = accident

    def note_stopped_feed(self) -> None:
        """Issues a state that says so. Only the caller can know, since event time stops with the feed."""
        if (current := self._current) and not self._is_over:
            self._issue(current.states.unknown(current.decided, "feed_stopped"))

    def repeat_state(self) -> None:
        """Issues the last state that the speeds gave once more."""
        if self._current and (last := self._current.states.last):
            self._issue(last)

    def withdraw(self) -> list[EarlyWarning]:
        """Retracts the standing warnings, as of the last minute decided. The watch is silent from then on."""
        current, self._is_over, self.handover = self._current, True, None
        if self._has_issued and current:
            self._issue(current.states.ended(current.decided, "withdrawn"))
        elif self._has_issued:
            self._issue(self._unplaced_state("withdrawn"))
        return current.standing.end_all("withdrawn") if current else []

    def take_over(self, other: "QueueWatch") -> list[EarlyWarning]:
        """The warnings that turn the other's standing ones into this watch's, which is at the same minute.

        The two can differ if the network or the typical speeds have changed.
        """
        own, others = self._standing_by_place(), other._standing_by_place()
        warnings = [warning for warning in other.withdraw() if (warning.segment_id, warning.hop) not in own]
        self.repeat_state()
        if current := self._current:
            now = current.walk.window.issue_time(current.walk.now)
            warnings += [
                replace(w, issued_at=now, forecast=()) for road, w in own.items() if road not in others
            ]
        elif other.is_placed:
            self._issue(self._unplaced_state("unknown_segment"))
        return warnings

    def _standing_by_place(self) -> dict[tuple[str, int], EarlyWarning]:
        return {(w.segment_id, w.hop): w for _, w, _ in (self._current.standing if self._current else ())}

    def _issue(self, *states: QueueState) -> None:
        if states and self._with_states:
            self._issued += states
            self._has_issued = True

    def _begin_window(self, speeds: SpeedSource) -> WindowWatch:
        accident, files = self._accident, (self._network, self._settings, self._typical)
        if handover := self.handover:
            return WindowWatch(accident, ResumedWalk(handover, speeds, *files), handover, self._with_states)
        walk = QueueWalk(self._reported, accident.minute, *files)
        return WindowWatch(accident, walk, None, self._with_states)

    def _advance_unplaced(self, until: int) -> None:
        """Nothing can change for an accident on no segment, so it has a first state and a last."""
        if until >= self._accident.minute and not (self._has_issued or self._is_over):
            self._issue(self._unplaced_state("unknown_segment"))
        if until >= self._accident.minute + self._settings.minutes_after and not self._is_over:
            self._is_over = True
            self._issue(self._unplaced_state("closed"))

    def _unplaced_state(self, phase: Phase) -> QueueState:
        end = time_after(self._accident, self._settings.minutes_after, self._settings)
        return bare_state(self._accident, phase, end if phase == "closed" else self._accident.timestamp, end)


def early_warnings(
    accident: Accident,
    network: Network,
    speeds: SpeedSource,
    settings: AnalysisSettings,
    typical: TypicalSpeeds | None = None,
) -> list[EarlyWarning]:
    """The warnings that the service issues for this accident, from speeds that are all known.

    The queue is followed past the window as far as the speeds go, if they have a `last_minute` to tell that.
    """
    return QueueWatch(accident, network, settings, typical).advance(speeds, _end(accident, speeds, settings))


def queue_states(
    accident: Accident,
    network: Network,
    speeds: SpeedSource,
    settings: AnalysisSettings,
    typical: TypicalSpeeds | None = None,
) -> list[QueueState]:
    """The messages that the service writes to the queue topic for this accident, as far as its warnings."""
    watch = QueueWatch(accident, network, settings, typical, with_states=True)
    watch.advance(speeds, _end(accident, speeds, settings))
    return watch.take_states()


def _end(accident: Accident, speeds: SpeedSource, settings: AnalysisSettings) -> int:
    return max(accident.minute + settings.minutes_after, getattr(speeds, "last_minute", 0) + 1)
