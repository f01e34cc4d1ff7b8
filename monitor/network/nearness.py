"""Finds, for many points at once, the lines that pass near each."""

from collections.abc import Iterator

import numpy as np
import polars as pl
import shapely

from monitor.network.joining import Numbers
from monitor.network.shapes import METRES_PER_DEGREE, Points, Shapes, runs

# Geometry objects and steps are large, so few exist at a time.
_LINES_AT_ONCE = 50_000
_STEPS_AT_ONCE = 500_000

_FEET = {"point": pl.Int64, "line": pl.Int64, "vertex": pl.Int64} | dict.fromkeys(
    ("share", "distance_m", "heading"), pl.Float64
)


def feet_near(shapes: Shapes, points: Points, metres: float) -> pl.DataFrame:
    """A row for each `point` and each `line` within `metres` of it, ordered by both.

    The line is nearest at `share` of its step from `vertex`, an index of `shapes.points`, to the next.
    """
    found = [_feet(shapes, points, *pairs, metres) for pairs in _pairs_by_box(shapes, points, metres)]
    return pl.concat([pl.DataFrame(schema=_FEET), *found]).sort("point", "line")


def _pairs_by_box(shapes: Shapes, points: Points, metres: float) -> Iterator[tuple[Numbers, Numbers]]:
    reach = (metres + 2) / _metres_per_degree(points)  # boxes are rounded to float32
    tree = shapely.STRtree(shapely.box(*(points - reach).T, *(points + reach).T))
    counts = shapes.counts
    drawn = np.flatnonzero(counts > 1)
    for start in range(0, len(drawn), _LINES_AT_ONCE):
        batch = drawn[start : start + _LINES_AT_ONCE]
        lines, near = tree.query(shapely.box(*shapes.boxes[:, batch]))
        cuts = np.flatnonzero(np.diff(counts[batch[lines]].cumsum() // _STEPS_AT_ONCE)) + 1
        yield from zip(np.split(near, cuts), np.split(batch[lines], cuts), strict=True)


def _feet(shapes: Shapes, points: Points, near: Numbers, lines: Numbers, metres: float) -> pl.DataFrame:
    counts = shapes.offsets[lines + 1] - shapes.offsets[lines] - 1
    vertices, near = runs(shapes.offsets[lines], counts), np.repeat(near, counts)
    scale = _metres_per_degree(points[near])
    starts = (shapes.points[vertices] - points[near]) * scale
    steps = (shapes.points[vertices + 1] - shapes.points[vertices]) * scale
    squares = (steps**2).sum(axis=1)
    shares = np.clip(-(starts * steps).sum(axis=1) / np.maximum(squares, 1e-12), 0, 1)
    distances = np.hypot(*(starts + shares[:, None] * steps).T)
    columns = near, np.repeat(lines, counts), vertices, shares, distances, np.degrees(np.arctan2(*steps.T))
    feet = pl.DataFrame(list(columns), schema=_FEET, orient="col").filter(
        (distances <= metres) & (squares > 0)
    )
    return feet.sort("distance_m", "vertex").unique(["point", "line"], keep="first")


def _metres_per_degree(points: Points) -> Points:
    across = np.maximum(np.cos(np.radians(points[:, 1])), 1e-6)
    return np.asarray(np.column_stack([across, np.ones(len(points))]) * METRES_PER_DEGREE)
