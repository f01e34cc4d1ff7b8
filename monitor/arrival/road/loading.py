"""The roads around an accident, each read only once it matters."""

from collections.abc import Iterable

from monitor.arrival.road.road import Road
from monitor.arrival.window import Window
from monitor.speeds import SpeedSource
from monitor.typical import TypicalSpeeds


class Roads:
    """Every road that it holds has the window's first `known` minutes."""

    _speeds: SpeedSource

    def __init__(self, window: Window, queue_speed_ratio: float, typical: TypicalSpeeds | None) -> None:
        self._window, self._ratio, self._typical = window, queue_speed_ratio, typical
        self._roads: dict[str, Road] = {}
        self._feed_varies: bool | None = None
        self.known = 0

    def __getitem__(self, segment_id: str) -> Road:
        if segment_id not in self._roads:
            self.fetch([segment_id])
        return self._roads[segment_id]

    def extend(self, speeds: SpeedSource, known: int) -> None:
        """Brings all roads up to this minute in one read."""
        self._speeds = speeds
        if self._roads and known > self.known:
            rows = speeds.read(list(self._roads), self._window.first_stamp + self.known, known - self.known)
            for road, row in zip(self._roads.values(), rows, strict=True):
                road.store(self.known, row)
        self.known = max(known, self.known)

    def fetch(self, segment_ids: Iterable[str]) -> None:
        """Adds the roads that are new, in one read. The very first shows whether the feed's speeds vary."""
        window = self._window
        new = [segment_id for segment_id in dict.fromkeys(segment_ids) if segment_id not in self._roads]
        rows = self._speeds.read(new, window.first_stamp, self.known) if new else ()
        for segment_id, row in zip(new, rows, strict=True):
            usual = self._typical and self._typical.usual_range(
                segment_id, window.first_minute, window.length
            )
            road = Road(segment_id, row, window, self._ratio, usual or None, bool(self._feed_varies))
            self._roads[segment_id] = road
            if self._feed_varies is None:
                self._feed_varies = road.feed_varies
