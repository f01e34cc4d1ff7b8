"""Turns coordinates of any system into longitude and latitude in WGS 84."""

import re
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.errors import InputError
from monitor.tabular.table import Table

CRS_HINT = "--crs names a projected system, as EPSG:25832"

Points = NDArray[np.float64]

# About 5 m. Modern datums such as ETRS89 and NAD83 are nearer to WGS 84 than maps are exact.
_LEAST_SHIFT_DEGREES = 5e-5
_WGS_84 = re.compile(r"(?i)(EPSG:)?4326|.*CRS:?84|WGS ?84")


def in_degrees(points: Points, table: Table) -> Points:
    """The file's own system outranks `--crs`. Either counts only if it fits the numbers, degrees or not:
    one run's files differ, tables mix both, and some state a system wrongly."""
    if not (known := np.isfinite(points[:, 0]).sum()):
        return points
    are_degrees = 2 * (np.abs(points) <= (180, 90)).all(axis=1).sum() >= known
    if (transformer := _fitting(table, bool(are_degrees))) is None:
        return points
    # To a millimetre, so that lines which met still meet.
    converted = np.column_stack(transformer.transform(points[:, 0], points[:, 1])).round(8)
    if are_degrees and not (np.abs(converted - points) > _LEAST_SHIFT_DEGREES)[np.isfinite(converted)].any():
        return points
    name = transformer.source_crs.name.partition(" (with axis order")[0]
    table.reading.note(table, f"converted its coordinates from {name}")
    return converted


def gml_position(positions: str, srs_name: str | None) -> tuple[str | None, str | None]:
    """The longitude and latitude of the first position of a GML `pos` or `posList`.

    GML orders the axes as the system's authority does, and without a system latitude comes first. What is
    not converted, being in no known system, is left for `--crs`.
    """
    if len(pair := positions.replace(",", " ").split(None, 2)[:2]) < 2:
        return None, None
    try:
        one, other = map(float, pair)
    except ValueError:
        return pair[1], pair[0]
    are_degrees = max(abs(one), abs(other)) <= 180
    # The commonest system is known without loading pyproj.
    name = re.sub(r"(?i)^http.*epsg(\.xml#|/0/)|^urn.*epsg:[\d.]*:", "EPSG:", (srs_name or "").strip())
    transformer = name and not _WGS_84.fullmatch(name) and _transformer(name, east_first=False)
    if transformer and transformer.source_crs.is_projected != are_degrees:
        latitude, longitude = transformer.transform(one, other)
        return str(round(longitude, 8)), str(round(latitude, 8))
    is_east_first = not are_degrees or bool(re.search("(?i)CRS:?84$", name))
    return (pair[0], pair[1]) if is_east_first else (pair[1], pair[0])


def is_known_crs(crs: str) -> bool:
    return _transformer(crs) is not None


def _fitting(table: Table, are_degrees: bool) -> Any:
    """The transformer for the table's points, or None if they stay as they are."""
    if table.crs and are_degrees and _WGS_84.fullmatch(table.crs):
        return None
    own = _transformer(table.crs) if table.crs else None
    if own and own.source_crs.is_projected != are_degrees:
        return own
    if table.crs and not own and not are_degrees:
        table.reading.note(table, f"its coordinate system {table.crs[:60]} is not known")
    is_settled = own or table.layout.publisher or table.facts.format == "GeoJSON"
    if (flag := table.reading.settings.crs) is None or (are_degrees and is_settled):
        return None
    if (given := _transformer(flag)) is None and not are_degrees:
        raise InputError(f"--crs {flag} is no known coordinate system; give one such as EPSG:25832")
    return given if given and given.source_crs.is_projected != are_degrees else None


@lru_cache(16)
def _transformer(crs: str, east_first: bool = True) -> Any:
    import pyproj

    try:
        found = pyproj.Transformer.from_crs(int(crs) if crs.isdecimal() else crs, 4326, always_xy=east_first)
    except pyproj.exceptions.ProjError:
        return None
    return found if found.source_crs else None
