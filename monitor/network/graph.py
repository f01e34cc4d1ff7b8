"""The road graph, and the ways upstream from a segment."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.errors import InputError, SpillbackError
from monitor.network import carriageways
from monitor.network.mileposts import Mileposts
from monitor.network.parts import Branches, Indices, Joins, Names, Segment
from monitor.network.shapes import Shapes

_CACHED = 65_536
# Up to this many paths of one length, `upstream_roads` follows them all; beyond, one to each road.
_PATH_BUDGET = 2_000

_Path = tuple[int, ...]
_Pairs = NDArray[np.int64]


class UpstreamRoad(NamedTuple):
    hop: int
    downstream_id: str


class TooManyPathsError(SpillbackError):
    """A segment has more upstream paths than the limit."""


def _pairs(keys: Indices, values: NDArray[np.int64]) -> _Pairs:
    """Each key with its value in one number, sorted."""
    return np.sort(keys.astype(np.int64) << 32 | values)


def _paired(pairs: _Pairs, key: int) -> list[int]:
    first, until = pairs.searchsorted([key << 32, key + 1 << 32])
    values: list[int] = (pairs[first:until] & 0xFFFFFFFF).tolist()
    return values


class Network:
    """A graph that is safe to share between threads.

    Segments are numbered in the order of their ids, so nothing depends on the order of a file's rows.
    `notices` says what was skipped or assumed while it was read, and `mileposts` is there if its file
    gave routes and mileposts. A network from `network build` has `branches`, and in `detectors` the segment
    of each detector.
    """

    def __init__(
        self,
        segment_ids: Sequence[str],
        joins: Joins,
        lengths_m: NDArray[np.float64],
        names: Names,
        shapes: Shapes,
    ) -> None:
        self.segment_ids = segment_ids
        self.joins = joins
        self.lengths_m = lengths_m
        self.shapes = shapes
        self.notices: Sequence[str] = ()
        self.mileposts: Mileposts | None = None
        self.branches: Branches | None = None
        self.detectors: Mapping[str, str] = {}
        self._names = names
        self._index = lru_cache(_CACHED)(self._find_index)
        self._twins = lru_cache(_CACHED)(self._find_twins)
        self._incoming = lru_cache(_CACHED)(self._find_incoming)
        self._carriageways = lru_cache(_CACHED)(self._are_carriageways)

    @staticmethod
    def from_segments(segments: Iterable[Segment]) -> "Network":
        from monitor.network.building import parts_of_segments

        return Network(*parts_of_segments(segments))

    def __len__(self) -> int:
        return len(self.segment_ids)

    def __contains__(self, segment_id: object) -> bool:
        return isinstance(segment_id, str) and self._find(segment_id) is not None

    def length_m(self, segment_id: str) -> float | None:
        """As the file gives it, or else measured along the line."""
        length: float = self.lengths_m.item(self._index(segment_id))
        return None if math.isnan(length) else length

    def name(self, segment_id: str) -> str | None:
        return self._name(self._index(segment_id))

    def coordinates(self, segment_id: str) -> list[tuple[float, float]] | None:
        """Longitude and latitude, in the direction of travel."""
        return [(x, y) for x, y in self.shapes.line(self._index(segment_id)).tolist()] or None

    def incoming(self, segment_id: str) -> tuple[str, ...]:
        """The segments that flow into this one without a U-turn, sorted."""
        return self._ids(self._incoming(self._index(segment_id)))

    def outgoing(self, segment_id: str) -> tuple[str, ...]:
        """The segments that this one flows into without a U-turn, sorted."""
        index = self._index(segment_id)
        ends, starters = self._reversed_joins
        others = {other for junction in _paired(ends, index) for other in _paired(starters, junction)}
        return self._ids(other for other in sorted(others) if index in self._incoming(other))

    def next_roads(self, path: Sequence[str]) -> list[str]:
        """The segments by which a path can go on: none that it holds, nor the other direction of one."""
        return [self.segment_ids[longer[-1]] for longer in self._extensions(tuple(map(self._index, path)))]

    def opposes(self, a: str, b: str) -> bool:
        """Whether the segments are the two directions of one road."""
        return self._opposes(self._index(a), self._index(b))

    def is_two_way(self, segment_id: str) -> bool:
        """Whether the opposite direction runs between the same nodes."""
        return bool(self._twins(self._index(segment_id)))

    def upstream_roads(self, segment_id: str, max_hops: int) -> dict[str, UpstreamRoad]:
        """Every other road on the upstream paths at its smallest hop, ordered by hop and id."""
        ids = self.segment_ids
        roads: dict[str, UpstreamRoad] = {}
        paths: list[_Path] = [(self._index(segment_id),)]
        for hop in range(1, max_hops + 1):
            paths = [longer for path in paths for longer in self._extensions(path)]
            first_to = {path[-1]: path for path in reversed(paths)}
            for road, path in sorted(first_to.items()):
                roads.setdefault(ids[road], UpstreamRoad(hop, ids[path[-2]]))
            if len(paths) > _PATH_BUDGET:
                paths = sorted(first_to.values())
        return roads

    def upstream_paths(self, segment_id: str, max_hops: int, limit: int) -> list[tuple[str, ...]]:
        """The paths that start with this segment and cannot be extended, sorted; none if nothing flows in.

        No path repeats a segment or holds both directions of a road.
        """
        found = []
        pending = self._extensions((self._index(segment_id),))[::-1]
        while pending:
            path = pending.pop()
            if len(path) <= max_hops and (longer := self._extensions(path)):
                pending += reversed(longer)
                continue
            found.append(self._ids(path))
            if len(found) > limit:
                raise TooManyPathsError(
                    f"segment {segment_id} has more than {limit:,} upstream paths; "
                    "lower --max-hops or raise --max-paths"
                )
        return found

    @cached_property
    def _reversed_joins(self) -> tuple[_Pairs, _Pairs]:
        """The junctions at which each segment ends, and the segments that start at each junction."""
        starts, offsets, feeders = self.joins
        junctions = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        return _pairs(feeders, junctions), _pairs(starts, np.arange(len(starts)))

    def _find(self, segment_id: str) -> int | None:
        index = bisect_left(self.segment_ids, segment_id)
        return index if index < len(self.segment_ids) and self.segment_ids[index] == segment_id else None

    def _find_index(self, segment_id: str) -> int:
        index = self._find(segment_id)
        if index is None:
            raise InputError(f"the network has no segment {segment_id}")
        return index

    def _ids(self, indices: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.segment_ids[index] for index in indices)

    def _name(self, index: int) -> str | None:
        return self._names.distinct[int(self._names.codes[index])]

    def _extensions(self, path: _Path) -> list[_Path]:
        return [
            (*path, road)
            for road in self._incoming(path[-1])
            if road not in path and not any(self._opposes(road, earlier) for earlier in path[:-1])
        ]

    def _feeders(self, index: int) -> list[int]:
        starts, offsets, feeders = self.joins
        junction = starts[index]
        return [
            other for other in feeders[offsets[junction] : offsets[junction + 1]].tolist() if other != index
        ]

    def _find_incoming(self, index: int) -> tuple[int, ...]:
        return tuple(other for other in self._feeders(index) if not self._opposes(index, other))

    def _find_twins(self, index: int) -> tuple[int, ...]:
        mutual = (other for other in self._feeders(index) if index in self._feeders(other))
        return tuple(other for other in mutual if not self._form_a_loop(index, other))

    def _form_a_loop(self, a: int, b: int) -> bool:
        line, other = self.shapes.line(min(a, b)), self.shapes.line(max(a, b))
        return min(len(line), len(other)) > 0 and carriageways.enclose_a_loop(line, other)

    def _opposes(self, a: int, b: int) -> bool:
        if b in self._twins(a):
            return True
        has_clues = bool(self.shapes) or len(self._names.distinct) > 1
        return has_clues and a != b and self._carriageways(min(a, b), max(a, b))

    def _are_carriageways(self, a: int, b: int) -> bool:
        """Whether segments with nodes of their own are the two sides of a divided road."""
        names, lines = (self._name(a), self._name(b)), (self.shapes.line(a), self.shapes.line(b))
        drawn = min(map(len, lines)) > 0
        if carriageways.are_signed_opposite(*names):
            return not drawn or self.shapes.boxes_meet(a, b, carriageways.SIGNED_GAP_M)
        return (
            drawn
            and self.shapes.boxes_meet(a, b, carriageways.CARRIAGEWAY_GAP_M)
            # A two-way street has its opposite already; beside it, as in a hairpin, is another road.
            and not (self._twins(a) or self._twins(b))
            and carriageways.may_be_one_road(*names)
            and carriageways.run_against_each_other(*lines)
        )
