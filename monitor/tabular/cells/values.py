"""Ids and numbers from cells."""

from collections.abc import Callable

import polars as pl

from monitor.limits import MAX_ID_LENGTH
from monitor.tabular.bad_rows import BadRows

MISSING_MARKS = (
    *("na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "nil", "missing", "\\n", "-", "--", "."),
    *("unknown", "undefined", "unavailable", "not available", "no data", "nodata", "no_data", "invalid"),
    *(
        "error",
        "?",
        "---",
        "n/d",
        "#value!",
        "#div/0!",
        "k.a.",
        "n.v.",
        "unbekannt",
        "onbekend",
        "결측",
        "없음",
    ),
)


def per_distinct(cells: pl.DataFrame, convert: Callable[[pl.DataFrame], pl.DataFrame]) -> pl.DataFrame:
    """`convert(cells)`, computed once for each distinct row: ids and times repeat thousands of times."""
    distinct = cells.unique()
    converted = convert(distinct)
    known = distinct.hstack(converted)
    return cells.join(known, on=cells.columns, how="left", nulls_equal=True, maintain_order="left").select(
        converted.columns
    )


def is_missing(text: pl.Expr) -> pl.Expr:
    return text.is_null() | text.str.to_lowercase().is_in(MISSING_MARKS)


def as_text(cells: pl.Series) -> pl.Series:
    """A whole number means its digits, even where a column of floats holds it."""
    if cells.dtype == pl.Float64:
        return cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if cells.dtype == pl.Binary:
        return pl.Series(cells.name, [cell and cell.decode(errors="replace") for cell in cells], pl.String)
    return cells.cast(pl.String)


def with_ids(rows: pl.DataFrame, field: str, bad: BadRows, *, required: bool = True) -> pl.DataFrame:
    ids = as_text(rows[field])
    if ids.str.starts_with('="').any():
        ids = ids.str.replace(r'^="(.+)"$', "$1")  # how exports keep Excel from dropping leading zeros
    rows = rows.with_columns(ids)
    if required:
        rows = bad.drop(rows, pl.col(field).is_null(), f"it has no {field}")
    too_long = pl.col(field).str.len_chars() > MAX_ID_LENGTH
    return bad.drop(rows, too_long, f"the {field} {{}} is longer than {MAX_ID_LENGTH} characters", field)


def as_numbers(cells: pl.Series) -> pl.Series:
    """Null for a missing value, NaN for text that is no number. A single comma is a decimal comma."""
    if cells.dtype.is_numeric():
        return cells.cast(pl.Float64).fill_nan(None)
    cells = as_text(cells)
    numbers = cells.cast(pl.Float64, strict=False).fill_nan(None)
    if numbers.null_count() == cells.null_count():
        return numbers
    return per_distinct(cells.to_frame("text"), _spelled_numbers).to_series().alias(cells.name)


def _spelled_numbers(cells: pl.DataFrame) -> pl.DataFrame:
    text = pl.col("text").str.normalize("NFKC").str.replace("\u2212", "-", literal=True)
    digits = (
        pl.when(text.str.contains(r"^\d{1,3}([, ']\d{3})+\.\d+$"))
        .then(text.str.replace_all("[, ']", ""))
        .when(text.str.contains(r"^\d{1,3}(([. ']\d{3})+,\d+|([ ']\d{3})+)$"))
        .then(text.str.replace_all("[. ']", ""))
        .otherwise(text)
    )
    number = digits.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    return cells.select(number=pl.when(~is_missing(text)).then(number.fill_null(float("nan"))))
