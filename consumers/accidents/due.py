"""What is due for an open accident, given how far the speeds have come."""

from typing import Literal

from consumers.runtime.resources import Context
from consumers.transport import Offsets
from monitor.store.cases import Case
from monitor.store.progress import Progress

Outcome = Literal["filled", "incomplete", "reported_too_late", "withdrawn"]


class Due:
    """What is due for each case at one moment. Minutes before `closed` are final."""

    def __init__(self, context: Context, progress: Progress, speed_ends: Offsets) -> None:
        self._settings, self._progress, self._now = context.settings, progress, context.clock.now()
        self.speed_ends = speed_ends
        watermark = progress.watermark(speed_ends)
        self.closed = 0 if watermark is None else watermark - context.settings.allowed_lateness
        self.moved_at = progress.moved_at(speed_ends) or 0
        # Event time also stands still while the speed consumer is down, but then the speeds are yet to come.
        self._all_speeds_read = all(progress.speeds(p).examined >= end for p, end in speed_ends.items())

    def window_end(self, case: Case) -> int:
        return case.accident.minute + self._settings.minutes_after

    def is_overwritten(self, case: Case) -> bool:
        start = case.accident.minute - self._settings.minutes_before
        return self._progress.has_lapped(start, self._settings.ring_capacity)

    def outcome(self, case: Case) -> Outcome | None:
        if case.withdrawn:
            return "withdrawn"
        if self.is_overwritten(case):
            return "reported_too_late"
        if self.window_end(case) <= self.closed:
            return "filled"
        waited = self._now - max(self.moved_at, case.received_at)
        if self._all_speeds_read and waited >= self._settings.max_wait_seconds and not case.is_answered:
            return "incomplete"
        return None

    def warnings_due_until(self, case: Case) -> int:
        """Equal to the case's cursor if there is nothing new to look at."""
        until = min(self.closed, self.window_end(case))
        if case.withdrawn or until <= case.accident.minute or self.is_overwritten(case):
            return case.warned_until
        return max(until, case.warned_until)
