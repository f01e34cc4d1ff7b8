"""The roads behind a queue's head, as far as the queue has come."""

from monitor.network import Network, UpstreamRoad
from monitor.settings.analysis import AnalysisSettings


class Upstream:
    """`places` has every road within `max_hops`, and those beyond that the queue has come up to."""

    def __init__(self, segment_id: str, network: Network, settings: AnalysisSettings) -> None:
        self._network, self._settings = network, settings
        self.places = network.upstream_roads(segment_id, settings.max_hops)
        self.at_limit = False

    def behind(self, path: tuple[str, ...]) -> list[str]:
        """The roads on which a queue can go on from the end of this path, as far as the limits allow."""
        hop = self.places[path[-1]].hop + 1 if len(path) > 1 else 1
        allowed = []
        for segment_id in self._network.next_roads(path):
            if segment_id not in self.places:
                if hop > self._settings.max_queue_hops or len(self.places) >= self._settings.max_queue_roads:
                    self.at_limit = True
                    continue
                self.places[segment_id] = UpstreamRoad(hop, path[-1])
            allowed.append(segment_id)
        return allowed
