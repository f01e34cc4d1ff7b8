"""The roads behind a queue's head, as far as the queue has come."""

from collections.abc import Collection

from monitor.network import Network, UpstreamRoad
from monitor.network.along import Way
from monitor.settings.analysis import AnalysisSettings

# Unmeasured roads count towards no limit, but a result must still fit in a message.
_PLACES_PER_MEASURED_ROAD = 5


class Upstream:
    """`places` has every road within `max_hops`, and those beyond that the queue has come up to."""

    def __init__(
        self, segment_id: str, network: Network, settings: AnalysisSettings, unmeasured: Collection[str] = ()
    ) -> None:
        self._network, self._settings, self._unmeasured = network, settings, unmeasured
        self.places = network.upstream_roads(segment_id, settings.max_hops)
        self.at_limit = False
        self._uncounted = 0

    def admit(self, path: Way, way: Way) -> bool:
        """Gives the roads of a way on from this path their places. False if a limit is in the way."""
        settings = self._settings
        for segment_id in way:
            if segment_id not in self.places:
                hop = self.places[path[-1]].hop + 1 if len(path) > 1 else 1
                measured_hop = 1 + sum(road not in self._unmeasured for road in path[1:])
                if (
                    min(hop, measured_hop) > settings.max_queue_hops
                    or len(self.places) - self._uncounted >= settings.max_queue_roads
                    or len(self.places) >= _PLACES_PER_MEASURED_ROAD * settings.max_queue_roads
                ):
                    self.at_limit = True
                    return False
                self.places[segment_id] = UpstreamRoad(hop, path[-1])
                self._uncounted += segment_id in self._unmeasured
            path = (*path, segment_id)
        return True
