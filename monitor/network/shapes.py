"""The lines of all segments in two arrays, and the plane geometry done on them."""

import math
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

METRES_PER_DEGREE = 111_195.0

Points = NDArray[np.float64]
Angle = TypeVar("Angle", float, Any)


class Foot(NamedTuple):
    """Where a line comes nearest to a point: how far away, and which way the line runs there."""

    distance_m: float
    heading: float


class Shapes:
    """Segment i runs through `points[offsets[i]:offsets[i + 1]]`, given as longitude and latitude.

    A geometry object per segment would take ten times the memory.
    """

    def __init__(self, points: Points, offsets: NDArray[np.int64]) -> None:
        self.points, self.offsets = points, offsets

    @staticmethod
    def of_counts(points: Points, counts: NDArray[np.int64]) -> "Shapes":
        return Shapes(points, np.append(0, counts.cumsum()))

    @staticmethod
    def straight(starts: Points, ends: Points) -> "Shapes":
        """No line where a coordinate is NaN."""
        pairs = np.hstack([starts, ends])
        known = ~np.isnan(pairs).any(axis=1)
        return Shapes.of_counts(pairs[known].reshape(-1, 2), np.where(known, 2, 0))

    @property
    def counts(self) -> NDArray[np.int64]:
        return np.diff(self.offsets)

    def select(self, indices: NDArray[np.int64], backwards: NDArray[np.bool_] | None = None) -> "Shapes":
        counts = self.counts[indices]
        along = runs(np.zeros_like(counts), counts)
        if backwards is not None:
            along = np.where(np.repeat(backwards, counts), np.repeat(counts - 1, counts) - along, along)
        return Shapes.of_counts(self.points[np.repeat(self.offsets[indices], counts) + along], counts)

    def without(self, dropped: NDArray[np.bool_]) -> "Shapes":
        """The same segments, with no line for those that are dropped."""
        return Shapes.of_counts(self.points[np.repeat(~dropped, self.counts)], self.counts * ~dropped)

    def filled_from(self, other: "Shapes") -> "Shapes":
        """The other's line for each segment that has none here."""
        both = Shapes.of_counts(np.vstack([self.points, other.points]), np.append(self.counts, other.counts))
        count = len(self.counts)
        return both.select(np.arange(count) + count * (self.counts == 0))

    def end_points(self) -> tuple[Points, Points]:
        """Where each segment starts and ends; NaN without a line."""
        drawn = self.counts > 0
        starts, ends = np.full((2, len(drawn), 2), np.nan)
        starts[drawn], ends[drawn] = (
            self.points[self.offsets[:-1][drawn]],
            self.points[self.offsets[1:][drawn] - 1],
        )
        return starts, ends

    @cached_property
    def boxes(self) -> NDArray[np.float32]:
        """Rows: west, south, east, north. NaN, for a segment without a line, fails every comparison."""
        drawn = np.flatnonzero(self.counts)
        boxes = np.full((4, len(self.counts) if len(drawn) else 0), np.nan, dtype=np.float32)
        if len(drawn):
            boxes[:2, drawn] = np.minimum.reduceat(self.points, self.offsets[drawn]).T
            boxes[2:, drawn] = np.maximum.reduceat(self.points, self.offsets[drawn]).T
        return boxes

    def __bool__(self) -> bool:
        return len(self.points) > 0

    def line(self, index: int) -> Points:
        return self.points[self.offsets[index] : self.offsets[index + 1]]

    def around(self, longitude: float, latitude: float, metres: float) -> list[int]:
        """The segments whose bounding box comes within about `metres` of the point."""
        wide, high = _in_degrees(metres, latitude)
        found: list[int] = self.in_box(
            longitude - wide, latitude - high, longitude + wide, latitude + high
        ).tolist()
        return found

    def in_box(self, west: float, south: float, east: float, north: float) -> NDArray[np.intp]:
        """The segments whose bounding box meets this one."""
        left, bottom, right, top = self.boxes
        band = np.flatnonzero((bottom <= north) & (top >= south))
        found: NDArray[np.intp] = band[(left[band] <= east) & (right[band] >= west)]
        return found

    def boxes_meet(self, a: int, b: int, metres: float) -> bool:
        """Both segments must have a line."""
        west, south, east, north = self.boxes[:, a].tolist()
        left, bottom, right, top = self.boxes[:, b].tolist()
        wide, high = _in_degrees(metres, south)
        return bool(max(left - east, west - right) <= wide and max(bottom - north, south - top) <= high)

    def lengths_m(self) -> NDArray[np.float64]:
        """NaN for a segment without a line."""
        lengths = np.full(len(self.offsets) - 1, np.nan)
        drawn = np.flatnonzero(self.counts)
        if len(drawn):
            steps = np.append(distances_m(self.points[:-1], self.points[1:]), 0)
            steps[self.offsets[drawn + 1] - 1] = 0  # from the end of one line to the start of the next
            lengths[drawn] = np.add.reduceat(steps, self.offsets[drawn])
        return lengths


def _in_degrees(metres: float, latitude: float) -> tuple[float, float]:
    high = (metres + 2) / METRES_PER_DEGREE  # boxes are rounded to float32, by up to a metre
    return high / max(math.cos(math.radians(latitude)), 1e-6), high


def runs(firsts: NDArray[np.int64], counts: NDArray[np.int64]) -> NDArray[np.int64]:
    """`counts[i]` consecutive numbers from each `firsts[i]`, end to end."""
    return np.asarray(np.arange(counts.sum()) + np.repeat(firsts - counts.cumsum() + counts, counts))


def headings(starts: Points, ends: Points) -> NDArray[np.float64]:
    """Degrees clockwise from north."""
    east = (ends[:, 0] - starts[:, 0]) * np.cos(np.radians(starts[:, 1]))
    return np.asarray(np.degrees(np.arctan2(east, ends[:, 1] - starts[:, 1])))


def distances_m(starts: Points, ends: Points) -> NDArray[np.float64]:
    east = ((ends[:, 0] - starts[:, 0] + 180) % 360 - 180) * np.cos(np.radians(starts[:, 1] + ends[:, 1]) / 2)
    metres: NDArray[np.float64] = np.hypot(east, ends[:, 1] - starts[:, 1]) * METRES_PER_DEGREE
    return metres


def in_metres(line: Points, longitude: float, latitude: float) -> Points:
    """Metres east and north of an origin, near which the earth is flat enough."""
    degrees = (line - (longitude, latitude) + 180) % 360 - 180
    metres: Points = degrees * (math.cos(math.radians(latitude)) * METRES_PER_DEGREE, METRES_PER_DEGREE)
    return metres


def point_along(line: Points, shares: NDArray[np.float64]) -> Points:
    """The points at these shares of the length of a line in degrees."""
    along = np.append(0, distances_m(line[:-1], line[1:]).cumsum())
    return np.column_stack([np.interp(shares * along[-1], along, axis) for axis in line.T])


def foot_of(line: Points, point: Points) -> Foot:
    """Both in metres. A line without extent has no heading: NaN."""
    steps = np.diff(line, axis=0)
    squares = (steps**2).sum(axis=1)
    moving = squares > 0
    if not moving.any():
        return Foot(math.dist(line[0], point), math.nan)
    starts, steps = line[:-1][moving], steps[moving]
    along = np.clip(((point - starts) * steps).sum(axis=1) / squares[moving], 0, 1)
    distances = np.hypot(*(starts + along[:, None] * steps - point).T)
    nearest = int(distances.argmin())
    return Foot(float(distances[nearest]), math.degrees(math.atan2(*steps[nearest])) % 360)


def turn(heading: Angle, other: Angle) -> Angle:
    """The angle between two headings, from 0 to 180 degrees. They may be numbers, arrays or columns."""
    return abs((heading - other + 180) % 360 - 180)
