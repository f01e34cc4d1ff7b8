"""Tells whether a way gets on to the other carriageway of a road that it came along."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.network.carriageways import HEAD_ON_DEGREES, SIGNED_GAP_M, may_be_one_road
from monitor.network.maps.chains import Chains
from monitor.network.maps.roads import Floats
from monitor.network.maps.routes import numbers
from monitor.network.shapes import Points, in_metres, turn

# The carriageways of a road without a route number are taken to be no further apart.
_MEDIAN_M = 100
# A loop ramp also runs against its road, but not for this long.
_PROBES_M = np.linspace(-200, 200, 5)
# The other carriageway may be joined a little before or beyond the stretch that was driven.
_AROUND_M = 1_000
_SPACING_M = 40


class Run(NamedTuple):
    """A stretch of one chain, between two positions."""

    chain: int
    low: float
    high: float


def turns_back(runs: Sequence[Run], chains: Chains) -> bool:
    roads = chains.roads
    firsts = chains.edges_at(np.array([run.low for run in runs]))
    lasts = chains.edges_at(np.array([max(run.low, run.high - 0.01) for run in runs]))
    for later, (run, edge) in enumerate(zip(runs, lasts.tolist(), strict=True)):
        if roads.is_link[edge] and later < len(runs) - 1:
            continue
        for earlier, first in enumerate(firsts[: later + 1].tolist()):
            if earlier == later:
                # Only a divided road can turn round within one chain; a two-way road has hairpins.
                bend = turn(roads.end_headings[0, first], roads.end_headings[1, edge])
                if bend < 90 or roads.is_two_way[edge]:
                    continue
            elif roads.is_link[first] and earlier:
                continue
            chain, low, high = runs[earlier]
            around = _AROUND_M * (earlier < later)
            gap_m = _widest_gap_m(first, edge, chains)
            if gap_m and _runs_against(run, Run(chain, low - around, high + around), gap_m, chains):
                return True
    return False


def _widest_gap_m(edge: int, other: int, chains: Chains) -> float:
    """How far apart the edges may be as the two sides of one road; 0 if they are two roads."""
    (refs, ref_codes), (names, name_codes) = chains.roads.refs, chains.roads.names
    routes, other_routes = numbers(refs[ref_codes[edge]]), numbers(refs[ref_codes[other]])
    if routes and other_routes:
        return SIGNED_GAP_M if routes & other_routes else 0
    return _MEDIAN_M if may_be_one_road(names[name_codes[edge]], names[name_codes[other]]) else 0


def _runs_against(run: Run, other: Run, gap_m: float, chains: Chains) -> bool:
    """Whether the road around the end of `run` has `other` beside it, head-on."""
    probes, own = _sampled(run.high + _PROBES_M, run.chain, chains)
    points, theirs = _sampled(np.arange(other.low, other.high + _SPACING_M, _SPACING_M), other.chain, chains)
    offsets = in_metres(probes, *probes[0])[:, None] - in_metres(points, *probes[0])
    is_beside = (gap_m >= np.hypot(*offsets.T).T) & (turn(own[:, None], theirs) >= HEAD_ON_DEGREES)
    return bool(is_beside.any(axis=1).sum() > len(probes) / 2)


def _sampled(positions: Floats, chain: int, chains: Chains) -> tuple[Points, Floats]:
    """The points at these positions, and the headings there."""
    return chains.points_at(chains.clipped(positions, chain)), chains.headings_at(positions, chain)
