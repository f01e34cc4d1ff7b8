"""Which way traffic runs on a row, and the second segment of a row that stands for both ways."""

import numpy as np
import polars as pl

from monitor.limits import MAX_ID_LENGTH
from monitor.network.shapes import Shapes
from monitor.tabular.cells.values import as_text
from monitor.tabular.table import Column, Table

REVERSE_SUFFIX = ":reverse"

_BOTH_WAYS = ("false", "no", "0", "n", "f", "b", "both")
# Two directions of a road differ by less in length; a parallel road seldom does.
_SAME_LENGTH = 0.1


def direction_column(table: Table, first: str) -> Column | None:
    return next(filter(None, map(table.named, (first, "directed", "oneway", "dir_travel"))), None)


def with_directions(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Reads `directed`. `against` is a one-way row that is given from its end, as OpenStreetMap's -1 is."""
    marks = as_text(rows["directed"]).str.to_lowercase()
    if _are_from_and_to(as_text(rows["directed"]).drop_nulls(), table):
        marks = marks.replace({"f": "ft", "t": "tf"})
    against = marks.is_in(["-1", "tf"]).fill_null(False)
    drawn_backwards = rows["backwards"] if "backwards" in rows.columns else False
    return rows.with_columns(
        two_way=marks.is_in(_BOTH_WAYS).fill_null(False), against=against, backwards=against ^ drawn_backwards
    )


def _are_from_and_to(marks: pl.Series, table: Table) -> bool:
    """Whether F and T mean from and to the first node, as Geofabrik's do, and not false and true."""
    letters = set(marks.unique()) & set("FTBftb")
    if not letters or table.named("directed"):
        return bool(letters & set("Bb"))
    if letters & set("Bb") or table.named("osm_id") or table.named("dir_travel"):
        return bool(letters - set("ft")) or bool(table.named("dir_travel"))
    # A column with nothing but false would hardly have been kept.
    if letters == {"F"}:
        table.reading.note(table, "oneway F is read as forward; write false for a road with both directions")
    elif letters == {"F", "T"}:
        table.reading.note(table, "oneway F and T are read as false and true; write FT and TF for directions")
    return letters == {"F"}


def with_reverses(rows: pl.DataFrame, shapes: Shapes, table: Table) -> pl.DataFrame:
    """Adds the other direction of each two-way row, unless the file has it already."""
    rows = rows.with_columns(reverse=False)
    if not rows["two_way"].any():
        return rows
    drawn = pl.Series(shapes.lengths_m()[rows["shape"].to_numpy()] if shapes else np.full(len(rows), np.nan))
    two_way = rows.with_columns(size=pl.col("length_m").fill_null(drawn.fill_nan(None))).filter("two_way")
    reverses = (
        two_way.filter(~pl.col("segment_id").is_in(_with_a_row_back(two_way).implode()))
        .with_columns(pl.col("segment_id") + REVERSE_SUFFIX, start="end", end="start", reverse=True)
        .join(rows, on="segment_id", how="anti")
        .filter(pl.col("segment_id").str.len_chars() <= MAX_ID_LENGTH, pl.col("start") != pl.col("end"))
    )
    if len(reverses):
        example = reverses["segment_id"].sort()[0]
        table.reading.note(
            table, f"added the other direction of {len(reverses):,} two-way rows, such as {example}"
        )
    return pl.concat([rows, reverses.drop("size")])


def _with_a_row_back(two_way: pl.DataFrame) -> pl.Series:
    """The ids of those whose other direction is a row too: two-way as well, and about as long."""
    pairs = two_way.join(two_way, left_on=["start", "end"], right_on=["end", "start"], suffix="_back")
    size, back = pl.col("size"), pl.col("size_back")
    is_alike = (size - back).abs() <= _SAME_LENGTH * pl.max_horizontal(size, back) + 5
    same_name = pl.col("name") == pl.col("name_back")
    return pairs.filter(pl.coalesce(is_alike, same_name, True))["segment_id"]
