"""Reads the route, direction and milepost in a table's rows."""

import numpy as np
import polars as pl

from monitor.limits import MAX_ID_LENGTH
from monitor.network.graph import Network
from monitor.network.mileposts import carriageway_of
from monitor.network.shapes import foot_of, in_metres
from monitor.tabular.cells.values import as_numbers, as_text
from monitor.tabular.table import Column, Table

METRES_PER_MILE = 1609.344

_AGREEMENT_M = 1_000


def milepost_columns(table: Table) -> dict[str, Column | None]:
    return {
        **{field: table.find(field, any_of_several=True) for field in ("route", "direction")},
        "milepost": table.find("milepost", "kilometre", any_of_several=True),
    }


def metres_along(rows: pl.DataFrame, table: Table) -> pl.Series:
    """Of rows with the `milepost_columns`; null where it is no number."""
    column = milepost_columns(table)["milepost"]
    unit = 1000 if column and column.field == "kilometre" else METRES_PER_MILE
    metres = as_numbers(rows["milepost"]) * unit
    return pl.select(pl.when(metres.is_finite()).then(metres)).to_series()


def segments_at_mileposts(rows: pl.DataFrame, table: Table, network: Network | None) -> list[str | None]:
    """Where a row's coordinates lie elsewhere, its mileposts are of another series, and do not count."""
    if network is None or network.mileposts is None:
        return [None] * len(rows)
    found: list[str | None] = []
    places = as_text(rows["route"]), as_text(rows["direction"]), metres_along(rows, table)
    for route, direction, metres, *point in zip(*places, rows["longitude"], rows["latitude"], strict=True):
        segment_id = None
        if route and metres is not None:
            segment_id = network.mileposts.segment_at(carriageway_of(route, direction), metres)
        line = network.coordinates(segment_id) if segment_id and None not in point else None
        if line and foot_of(in_metres(np.array(line), *point), np.zeros(2)).distance_m > _AGREEMENT_M:
            segment_id = None
        found.append(segment_id)
    return found


def spelled_mileposts(rows: pl.DataFrame) -> pl.Expr:
    """As "I-405 N 56.8"."""
    route, direction, milepost = (pl.lit(as_text(rows[name])) for name in ("route", "direction", "milepost"))
    spelled = pl.concat_str(route, direction, milepost, separator=" ", ignore_nulls=True)
    return pl.when(route.is_not_null() & milepost.is_not_null()).then(spelled.str.head(MAX_ID_LENGTH))
