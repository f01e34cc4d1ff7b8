"""Checks the lengths that a file states against its lines."""

import numpy as np
import polars as pl

from monitor.network.shapes import Shapes
from monitor.tabular.table import Table

METRES_PER = {"length_m": 1.0, "length_km": 1000.0, "length_mi": 1609.344, "length_ft": 0.3048}

_WORDS = {"length_m": "metres", "length_km": "kilometres", "length_mi": "miles", "length_ft": "feet"}
# A road is a little longer than its line, which cuts bends. No two units are this close to each other.
_FITTING = (0.9, 1.25)
_PLAUSIBLE = (0.7, 1.5)
# A few roads may well be this much longer than the straight lines between their ends; most of many are not.
_WINDING, _ENOUGH_CHORDS = 2.2, 10
_ABSURD = 10


def with_checked_lengths(rows: pl.DataFrame, shapes: Shapes, table: Table) -> pl.DataFrame:
    """`rows` has `length_m`, and in `length_unit` the field that it was read as."""
    if not shapes or not rows["length_m"].count():
        return rows
    stated, drawn = rows["length_m"].to_numpy(), shapes.lengths_m()
    compared = (stated > 0) & (drawn > 1)
    if not compared.any():
        return rows
    ratio = float(np.median(stated[compared] / drawn[compared]))
    are_few_chords = compared.sum() < _ENOUGH_CHORDS and (shapes.counts[compared] == 2).all()
    if not _PLAUSIBLE[0] <= ratio <= (_WINDING if are_few_chords else _PLAUSIBLE[1]):
        stated = _corrected(stated, ratio, rows["length_unit"].drop_nulls()[0], table)
    absurd = stated > _ABSURD * drawn + 5_000
    what = f"lengths that are over {_ABSURD} times their lines are measured along the lines"
    table.reading.count(table, what, int(absurd.sum()))
    return rows.with_columns(length_m=pl.Series(np.where(absurd, np.nan, stated), nan_to_null=True))


def _corrected(stated: np.ndarray, ratio: float, unit: str, table: Table) -> np.ndarray:
    finding = (
        f"its lengths, as {_WORDS[unit]}, are {float(format(ratio, '.3g')):,g} times as long as its lines"
    )
    for other, metres in METRES_PER.items():
        if _FITTING[0] <= ratio * metres / METRES_PER[unit] <= _FITTING[1]:
            table.reading.note(table, f"{finding}, so they are read as {_WORDS[other]}")
            return np.asarray(np.round(stated * (metres / METRES_PER[unit]), 3))
    if ratio > _ABSURD:
        table.reading.note(table, f"{finding}, so they are measured along the lines")
        return np.full_like(stated, np.nan)
    # The lines may be a sketch.
    table.reading.note(table, f"{finding}; they are kept, but check their unit")
    return stated
