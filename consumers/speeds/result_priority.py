"""Lets a result that is due go ahead of the minute of speeds that made it due."""

from consumers.settings.stream import StreamSettings
from monitor.store.progress import Progress

_LONGEST_WAIT_SECONDS = 0.75


class ResultPriority:
    """The minute that fills a window is no part of it, yet writing it keeps Redis busy for a while.

    So partitions that reach `minute` wait until the oldest accident is answered. They wait only briefly,
    since its consumer may be down or another partition behind.
    """

    def __init__(self, settings: StreamSettings) -> None:
        self._span = settings.series_length + settings.allowed_lateness
        self._fills_at: int | None = None
        self._deadline: float | None = None
        self.minute: int | None = None

    def follow(self, progress: Progress, now: float) -> bool:
        """Tells whether `minute` has changed."""
        fills_at = None if progress.first_needed is None else progress.first_needed + self._span
        if fills_at != self._fills_at:
            self._fills_at, self._deadline = fills_at, None
        if self._deadline is None and any(
            s.clock.minute == fills_at for s in progress.speed_partitions.values()
        ):
            self._deadline = now + _LONGEST_WAIT_SECONDS
        before, self.minute = (
            self.minute,
            fills_at if self._deadline is None or now < self._deadline else None,
        )
        return self.minute != before
