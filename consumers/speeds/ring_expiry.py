"""The segments that may have a ring, and which of those rings are due to have their expiry put off."""

from collections.abc import Iterable

from monitor.network import Network
from monitor.store.rings import MinuteOfSpeeds

# Putting off a ring's expiry costs more than writing to it, so it is done once in this time.
RENEWAL_SECONDS = 3600


class RingExpiry:
    """Segments outside the network get no ring, so no feed can fill Redis."""

    def __init__(self, network: Network, now: float) -> None:
        self.network = network
        self.segment_ids = frozenset(network.segment_ids)
        self._begin_period(now)

    def due_for_renewal(self, minutes: Iterable[MinuteOfSpeeds], now: float) -> set[str]:
        if now >= self._period_ends:
            self._begin_period(now)
        return set().union(*(self._unrenewed.intersection(m.speeds) for m in minutes if self._unrenewed))

    def renewed(self, segment_ids: set[str]) -> None:
        self._unrenewed -= segment_ids

    def _begin_period(self, now: float) -> None:
        self._unrenewed = set(self.segment_ids)
        self._period_ends = now + RENEWAL_SECONDS
