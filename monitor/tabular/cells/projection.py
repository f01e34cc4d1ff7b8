"""Turns projected coordinates into longitude and latitude."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.errors import InputError
from monitor.tabular.table import Table

CRS_HINT = "--crs names a projected system, as EPSG:25832"

Points = NDArray[np.float64]


def in_degrees(points: Points, table: Table) -> Points:
    """Points that can be degrees stay as they are: one run's files differ, and tables mix both."""
    crs = table.reading.settings.crs or table.crs
    if crs is None or 2 * (np.abs(points) <= (180, 90)).all(axis=1).sum() >= np.isfinite(points[:, 0]).sum():
        return points
    transformer = _transformer(crs)
    if transformer is None:
        if crs == table.reading.settings.crs:
            raise InputError(f"--crs {crs} is no known coordinate system; give one such as EPSG:25832")
        table.reading.note(table, f"its coordinate system {crs[:60]} is not known")
        return points
    if transformer.source_crs is None or not transformer.source_crs.is_projected:
        return points
    table.reading.note(table, f"converted its coordinates from {transformer.source_crs.name}")
    # To a millimetre, so that lines which met still meet.
    return np.column_stack(transformer.transform(points[:, 0], points[:, 1])).round(8)


def is_known_crs(crs: str) -> bool:
    return _transformer(crs) is not None


@lru_cache(16)
def _transformer(crs: str) -> Any:
    import pyproj

    try:
        return pyproj.Transformer.from_crs(int(crs) if crs.isdecimal() else crs, 4326, always_xy=True)
    except pyproj.exceptions.ProjError:
        return None
