"""Reads lines from WKT or WKB."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from monitor.network.shapes import Shapes

_BATCH = 50_000  # geometry objects are large, so few exist at a time
_POINT = r"-?[0-9]+(\.[0-9]+)? -?[0-9]+(\.[0-9]+)?"
_PLAIN_LINE = rf"^LINESTRING ?\({_POINT}(, ?{_POINT})+\)$"


def parse_lines(cells: pl.Series) -> Shapes:
    """A cell that holds no line gives none. The parts of a MULTILINESTRING are put end to end."""
    if cells.null_count() == len(cells):
        return Shapes.of_counts(np.empty((0, 2)), np.zeros(len(cells), np.int64))
    batches = [_parse(cells.slice(start, _BATCH)) for start in range(0, len(cells), _BATCH)]
    return Shapes.of_counts(
        np.vstack([b.points for b in batches]), np.concatenate([b.counts for b in batches])
    )


def parse_parts(cells: pl.Series) -> tuple[Shapes, NDArray[np.int64]]:
    """Each part of each cell's WKT as a line of its own, and the row that it is from."""
    import shapely

    parts, rows = shapely.get_parts(_geometries(cells), return_index=True)
    return Shapes.of_counts(
        shapely.get_coordinates(parts), shapely.get_num_coordinates(parts).astype(np.int64)
    ), rows


def are_areas_or_points(cells: pl.Series) -> NDArray[np.bool_]:
    import shapely

    return np.isin(shapely.get_dimensions(_geometries(cells)), (0, 2))


def _parse(cells: pl.Series) -> Shapes:
    if cells.dtype == pl.String and cells.str.contains(_PLAIN_LINE).all():
        return _parse_plain(cells)
    return _parse_any(cells)


def _parse_plain(cells: pl.Series) -> Shapes:
    """The usual spelling is a list of numbers, which takes a fifth of the time of making geometry objects."""
    numbers = (
        cells.str.strip_chars("LINESTRING ()")
        .str.replace_many([", ", ","], [" "], leftmost=True)
        .str.split(" ")
    )
    points = numbers.drop_nulls().explode().cast(pl.Float64).to_numpy().reshape(-1, 2)
    return Shapes.of_counts(points, numbers.list.len().fill_null(0).to_numpy().astype(np.int64) // 2)


def _parse_any(cells: pl.Series) -> Shapes:
    import shapely

    lines = _geometries(cells)
    with np.errstate(all="ignore"):
        kinds = shapely.get_type_id(lines)
        in_parts = kinds == shapely.GeometryType.MULTILINESTRING
        lines[~in_parts & (kinds != shapely.GeometryType.LINESTRING)] = None
        lines[in_parts] = shapely.line_merge(lines[in_parts], directed=True)
    return Shapes.of_counts(
        shapely.get_coordinates(lines), shapely.get_num_coordinates(lines).astype(np.int64)
    )


def _geometries(cells: pl.Series) -> np.ndarray:
    import shapely

    parse = shapely.from_wkb
    if cells.dtype != pl.Binary:
        parse, cells = shapely.from_wkt, cells.cast(pl.String).str.replace(r"^(?i)SRID=\d+;", "")
    with np.errstate(all="ignore"):
        return np.asarray(parse(cells.to_numpy(), on_invalid="ignore"))
