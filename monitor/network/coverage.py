"""Notices for a network whose segments are much shorter or longer than the spacing of its detectors."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from monitor.network.graph import Network
from monitor.network.shapes import distances_m

_BUILD = "`spillback network build --map NETWORK --detectors DETECTORS --out network.csv`"
# Lanes and stations that are listed twice lie within this of each other.
_ONE_SITE_M = 200
_SAMPLE = 2_000


def unmeasured_notices(network: Network, measured_ids: Iterable[str]) -> Iterator[str]:
    """One notice if most segments have no speeds, and most of those with speeds have no such neighbour.

    Speeds for a few whole roads of a large map need none.
    """
    measured = {segment_id for segment_id in measured_ids if segment_id in network}
    if not measured or 2 * len(measured) >= len(network):
        return
    sample = sorted(measured)[:: len(measured) // _SAMPLE + 1]
    alone = sum(measured.isdisjoint((*network.incoming(s), *network.outgoing(s))) for s in sample)
    if 2 * alone > len(sample):
        yield (
            f"only {len(measured):,} of the network's {len(network):,} segments have speeds, and the causal "
            f"estimate needs measured neighbours; {_BUILD} makes a segment for each detector"
        )


def crowded_notices(places: Iterable[tuple[str | None, float | None, float | None]]) -> Iterator[str]:
    """One notice if detectors far apart share a segment. A place is a segment, a longitude and a latitude."""
    points: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for segment_id, longitude, latitude in places:
        if segment_id is not None and longitude is not None and latitude is not None:
            points[segment_id].append((longitude, latitude))
    spans = {
        s: distances_m(np.min(p, axis=0)[None], np.max(p, axis=0)[None])[0]
        for s, p in points.items()
        if len(p) > 1
    }
    if crowded := sorted((-span, segment_id) for segment_id, span in spans.items() if span > _ONE_SITE_M):
        span, segment_id = crowded[0]
        yield (
            f"detectors up to {-span:,.0f} m apart share a segment, such as {segment_id}, and are averaged, "
            f"which hides a queue between them; {_BUILD} makes a segment for each"
        )
