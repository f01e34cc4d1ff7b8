"""The measured roads before and after a segment, and their speeds in the last hour."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from monitor.network import Network
from monitor.network.along import Along, segments_along
from monitor.speeds import Speeds, SpeedSource

HOUR = 60
# The places at which a queue's head is looked at: the furthest measured road within so many metres, or else
# the nearest. Those behind come first.
_BEHIND_M, _BEYOND_M = (1300, 0), (0, 900, 1300, 1700)
FAR_BEHIND, BEHIND, HERE, NEXT, SECOND, THIRD, FOURTH = range(7)
_REACH_M = 1500
_MOST_KEPT = 50_000


class Surroundings(NamedTuple):
    """`places` has the roads at each place: several where the road divides, none where it is unmeasured.

    `near` has all within reach. `measured` says of each road that was asked about whether it had speeds.
    """

    places: Sequence[Sequence[str]]
    near: frozenset[str]
    measured: dict[str, bool]


class LastHour:
    """The hour up to and with one stamp, for the roads that are asked for. Each is read once."""

    def __init__(self, speeds: SpeedSource, stamp: int) -> None:
        self._speeds, self.stamp = speeds, stamp
        self.rows: dict[str, Speeds] = {}
        self.has_speeds: dict[str, bool] = {}

    def fetch(self, segment_ids: Iterable[str]) -> None:
        if new := [segment_id for segment_id in dict.fromkeys(segment_ids) if segment_id not in self.rows]:
            rows = self._speeds.read(new, self.stamp + 1 - HOUR, HOUR)
            self.rows.update(zip(new, rows, strict=True))
            self.has_speeds.update(zip(new, np.asarray(~np.isnan(rows).all(axis=1)).tolist(), strict=True))


class SurroundingsCache:
    """Keeps a segment's surroundings for as long as the same roads round it have speeds."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._kept: dict[str, Surroundings] = {}

    def of(self, segment_ids: Sequence[str], hour: LastHour) -> list[Surroundings]:
        """Also reads all their roads into the `hour`, as a rule in one go."""
        if len(self._kept) > _MOST_KEPT:
            self._kept.clear()
        for segment_id in segment_ids:
            if segment_id not in self._kept:
                self._kept[segment_id] = self._walk(segment_id, None)
        hour.fetch(road for segment_id in segment_ids for road in self._kept[segment_id].measured)
        for segment_id in segment_ids:
            if not self._kept[segment_id].measured.items() <= hour.has_speeds.items():
                self._kept[segment_id] = self._walk(segment_id, hour)
        return [self._kept[segment_id] for segment_id in segment_ids]

    def _walk(self, segment_id: str, hour: LastHour | None) -> Surroundings:
        """Without an `hour`, every road is taken to have speeds."""
        asked = {segment_id: True}

        def measured(segment_ids: Sequence[str]) -> list[str]:
            if hour:
                hour.fetch(segment_ids)
            asked.update({road: hour.has_speeds[road] if hour else True for road in segment_ids})
            return [road for road in segment_ids if asked[road]]

        behind, beyond = (
            segments_along(self._network, segment_id, _REACH_M, downstream=downstream, measured=measured)
            for downstream in (False, True)
        )
        places = [
            *(_furthest(behind, metres) for metres in _BEHIND_M),
            [segment_id],
            *(_furthest(beyond, metres) for metres in _BEYOND_M),
        ]
        near = frozenset([segment_id, *(found.segment_id for found in (*behind, *beyond))])
        return Surroundings(places, near, asked)


def _furthest(along: Sequence[Along], metres: float) -> list[str]:
    within = [found for found in along if len(found.path) == 2 or found.distance_m <= metres]
    passed = {found.path[-2] for found in within}
    return [found.segment_id for found in within if found.segment_id not in passed]
