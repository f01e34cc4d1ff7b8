"""Shares the road out among the sites: each stands for it halfway to its neighbours."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from monitor.network.maps.chains import Chains
from monitor.network.maps.neighbours import Way
from monitor.network.maps.sites import Site

# Where no neighbour follows, a site reaches as far as on its other side, within these limits.
_OPEN_END_M = (250, 1_000)
_SHORTEST_BRANCH_M = 1

Stretch = tuple[float, float]


class Extent(NamedTuple):
    """Positions on the chains. `line` is the site's own carriageway, in two parts where a ring closes.

    `branches` are its shares of the connectors and other roads that lead to and from its neighbours.
    """

    line: list[Stretch]
    branches: list[Stretch]


def extents_of(sites: Sequence[Site], ways: Sequence[Way], chains: Chains) -> list[Extent]:
    arriving: dict[int, list[Way]] = defaultdict(list)
    leaving: dict[int, list[Way]] = defaultdict(list)
    for way in ways:
        arriving[way.target].append(way)
        leaving[way.source].append(way)
    extents = []
    for number, site in enumerate(sites):
        behind, ahead = _half_m(arriving[number]), _half_m(leaving[number])
        low = site.position - (behind or _open_end_m(ahead))
        high = site.position + (ahead or _open_end_m(behind))
        # A neighbour on the chain limits it even where no way leads there.
        if number:
            low = max(low, (sites[number - 1].position + site.position) / 2)
        if number + 1 < len(sites):
            high = min(high, (sites[number + 1].position + site.position) / 2)
        extents.append(Extent(_on_chain(low, high, chains.chain.item(site.edge), chains), []))
    taken = sorted(stretch for extent in extents for stretch in extent.line)
    for way in sorted(ways, key=lambda way: way.metres):
        for site_number, stretch in _halves(way):
            for free in list(_free_parts(stretch, taken)):
                extents[site_number].branches.append(free)
                insort(taken, free)
    return extents


def _half_m(ways: list[Way]) -> float | None:
    """Half the way to the neighbour on the same chain, or else to the nearest."""
    along = [way for way in ways if way.is_straight and way.runs[0].chain == way.runs[-1].chain]
    return min((way.metres / 2 for way in along or ways), default=None)


def _open_end_m(other_side_m: float | None) -> float:
    return min(max(other_side_m or 0, _OPEN_END_M[0]), _OPEN_END_M[1])


def _on_chain(low: float, high: float, chain: int, chains: Chains) -> list[Stretch]:
    first, last = chains.lows.item(chain), chains.highs.item(chain)
    parts = [(max(low, first), min(high, last))]
    if chains.is_ring[chain] and high - low < last - first:
        parts = (
            [(last - (first - low), last)] * (low < first)
            + parts
            + [(first, first + high - last)] * (high > last)
        )
    return parts


def _halves(way: Way) -> Iterator[tuple[int, Stretch]]:
    """The stretches of a way, each with the nearer of its two sites."""
    to_middle = way.metres / 2
    for _, low, high in way.runs:
        middle = min(max(low + to_middle, low), high)
        yield way.source, (low, middle)
        yield way.target, (middle, high)
        to_middle -= high - low


def _free_parts(stretch: Stretch, taken: list[Stretch]) -> Iterator[Stretch]:
    low, high = stretch
    at = max(bisect_left(taken, stretch) - 1, 0)
    while high - low >= _SHORTEST_BRANCH_M:
        start, end = taken[at] if at < len(taken) else (high, high)
        if min(start, high) - low >= _SHORTEST_BRANCH_M:
            yield low, min(start, high)
        low, at = max(low, end), at + 1
