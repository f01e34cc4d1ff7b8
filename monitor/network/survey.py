"""The size of a network, its disconnected parts, and the joins that look wrong."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from monitor.network.graph import Network
from monitor.network.joining import Numbers, close_pairs, connected_groups
from monitor.network.shapes import Points, distances_m
from monitor.network.touching import touching_ends

GAP_M = 50
NEAR_MISS_M = 30
MOST_FEEDERS = 8
_EXAMPLES = 5


class Part(NamedTuple):
    segments: int
    example_id: str


class Finding(NamedTuple):
    """One kind of suspicious join, how often it occurs, and its first cases."""

    kind: str
    cases: int
    examples: list[str]


class Survey(NamedTuple):
    """`parts` has the largest first. Entries have nothing flowing in, and exits flow into nothing."""

    segments: int
    with_geometry: int
    with_length: int
    length_km: float
    entries: int
    exits: int
    parts: list[Part]
    findings: list[Finding]


def survey_network(network: Network, join_distance_m: float = 2) -> Survey:
    graph = _Graph(network)
    # The segments of a built network join along connectors, and not where their lines end.
    findings = (
        [] if network.detectors else [graph.gaps(), graph.near_misses(), _touches(network, join_distance_m)]
    )
    return Survey(
        segments=len(network),
        with_geometry=int(np.count_nonzero(network.shapes.counts)),
        with_length=int(np.isfinite(network.lengths_m).sum()),
        length_km=float(np.nansum(network.lengths_m)) / 1000,
        entries=len(graph.entries),
        exits=len(graph.exits),
        parts=graph.parts(),
        findings=[finding for finding in (*findings, *graph.odd_junctions()) if finding.cases],
    )


def _touches(network: Network, metres: float) -> Finding:
    pairs = (
        touching_ends(network, metres)
        .sort("segment", "line")
        .unique("node", keep="first", maintain_order=True)
    )
    ids = network.segment_ids
    examples = [
        f"{ids[end]} on {ids[line]}" for end, line in pairs.select("segment", "line").head(_EXAMPLES).rows()
    ]
    kind = "An end touches the middle of another line; `spillback network build` splits that and joins them"
    return Finding(kind, len(pairs), examples)


class _Graph:
    """Works on junctions rather than on pairs of segments, of which a hub has too many."""

    def __init__(self, network: Network) -> None:
        self._ids = network.segment_ids
        self._starts, offsets, self._feeders = (array.astype(np.int64) for array in network.joins)
        self._inflows = np.diff(offsets)
        self._fed = np.repeat(np.arange(len(self._inflows)), self._inflows)
        self._outflows = np.bincount(self._starts, minlength=len(self._inflows))
        self._first, self._last = network.shapes.end_points()
        self.entries = np.flatnonzero(self._inflows[self._starts] == 0)
        self.exits = np.setdiff1d(np.arange(len(network)), self._feeders[self._outflows[self._fed] > 0])

    def parts(self) -> list[Part]:
        count = len(self._ids)
        segments, junctions = np.append(np.arange(count), self._feeders), np.append(self._starts, self._fed)
        groups = connected_groups(count + len(self._inflows), segments, junctions + count)[:count]
        firsts, sizes = np.unique(groups, return_counts=True)
        return [Part(int(sizes[i]), self._ids[firsts[i]]) for i in np.argsort(-sizes, kind="stable").tolist()]

    def odd_junctions(self) -> Iterator[Finding]:
        head_on = (self._outflows == 0) & (self._inflows > 1)
        yield self._at_junctions("Segments meet where none leaves; one may be drawn backwards", head_on)
        crowded = self._inflows > MOST_FEEDERS
        yield self._at_junctions(f"More than {MOST_FEEDERS} segments end at one junction", crowded)
        loops = self._feeders[self._starts[self._feeders] == self._fed]
        yield Finding(
            "A segment flows into itself", len(loops), [self._ids[i] for i in np.sort(loops)[:_EXAMPLES]]
        )

    def gaps(self) -> Finding:
        """Measures from one segment that leaves each junction to all others that begin or end there."""
        leaving = np.full(len(self._inflows), -1)
        drawn = np.flatnonzero(~np.isnan(self._first[:, 0]))[::-1]
        leaving[self._starts[drawn]] = drawn
        others = np.append(self._feeders, np.arange(len(self._ids)))
        anchors = leaving[np.append(self._fed, self._starts)]
        gaps = distances_m(np.vstack([self._last[self._feeders], self._first]), self._first[anchors])
        wide = (anchors >= 0) & (gaps > GAP_M)
        kind = f"Lines that share a junction are over {GAP_M} m apart there; one may be drawn backwards"
        return self._between(kind, others[wide], anchors[wide], gaps[wide])

    def near_misses(self) -> Finding:
        exits, entries = (side[~np.isnan(self._first[side, 0])] for side in (self.exits, self.entries))
        left, right = close_pairs(np.vstack([self._last[exits], self._first[entries]]), NEAR_MISS_M)
        across = (left < len(exits)) & (right >= len(exits))
        before, after = exits[left[across]], entries[right[across] - len(exits)]
        onward = (before != after) & ((self._course(before) * self._course(after)).sum(axis=1) > 0)
        before, after = before[onward], after[onward]
        kind = f"A dead end lies within {NEAR_MISS_M} m of a start that it does not join"
        return self._between(kind, before, after, distances_m(self._last[before], self._first[after]))

    def _course(self, segments: Numbers) -> Points:
        course = self._last[segments] - self._first[segments]
        course[:, 0] *= np.cos(np.radians(self._first[segments, 1]))
        return course

    def _between(self, kind: str, left: Numbers, right: Numbers, metres: Points) -> Finding:
        _, cases = np.unique(left << 32 | right, return_index=True)
        examples = [
            f"{self._ids[left[i]]} and {self._ids[right[i]]}: {metres[i]:,.0f} m" for i in cases[:_EXAMPLES]
        ]
        return Finding(kind, len(cases), examples)

    def _at_junctions(self, kind: str, chosen: np.ndarray) -> Finding:
        # Named by their first feeder, since the numbers of junctions depend on the order of the rows.
        junctions, firsts = np.unique(self._fed, return_index=True)
        junctions, firsts = junctions[chosen[junctions]], firsts[chosen[junctions]]
        examples = []
        for junction in junctions[np.argsort(self._feeders[firsts], kind="stable")[:_EXAMPLES]]:
            feeders = self._feeders[self._fed == junction]
            examples.append(", ".join(self._ids[i] for i in feeders[:4]) + ", ..." * (len(feeders) > 4))
        return Finding(kind, len(junctions), examples)
