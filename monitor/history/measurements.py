"""Tells the speeds that were measured from those that only fill a row."""

import polars as pl

from monitor.tabular.cells.values import as_numbers, as_text
from monitor.tabular.table import Column, Table

_ABOVE_ZERO = r"0*[1-9]\d*([.,]\d+)?([eE]\+?\d+)?"
# A spreadsheet may write the minus as a dash, after the number, or as brackets.
_NEGATIVE = rf"[-\u2212\u2013]{_ABOVE_ZERO}|{_ABOVE_ZERO}-|\({_ABOVE_ZERO}\)"
_BAD_STATUS = (
    rf"(?i)^({_NEGATIVE}|invalid|not.?valid|bad|err(or)?|fail(ed|ure)?|fault[y]?|off.?line|no.?data)$"
)
_FALSE = r"(?i)^(false|no|[fn]|0([.,]0+)?)$"
_NO_VEHICLE = "speeds of 0 for which no vehicle was measured count as missing"


class Measurements:
    """Reads the `columns` that it asks for."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.columns: dict[str, Column | None] = {}
        self._rules: dict[str, pl.Expr] = {}
        for what, condition in table.layout.unmeasured.items():
            if all((columns := table.columns_in(condition)).values()):
                self.columns |= columns
                self._rules[f"speeds that {what} count as missing"] = condition
        for field, pattern in (("status", _BAD_STATUS), ("valid", _FALSE)):
            if column := table.find(field, any_of_several=True):
                self.columns[f"own {field}"] = column
                what = (
                    f"speeds that the column {table.columns[column.position]} marks invalid count as missing"
                )
                self._rules[what] = pl.col(f"own {field}").str.contains(pattern)

    def only_measured(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Empties `speed` where it is no measurement, and makes `volume` a number."""
        rows = rows.with_columns(as_text(rows[name]) for name in self.columns)
        counts = [name for name in ("volume", "occupancy") if name in rows.columns]
        rows = rows.with_columns(as_numbers(rows[name]).fill_nan(None) for name in counts)
        rules = dict(self._rules)
        if counts or self._table.layout.zero_is_missing:
            # A standstill keeps a vehicle on the loop, but so does a fault, and neither gives a speed.
            is_empty = pl.any_horizontal(
                self._table.layout.zero_is_missing, *(pl.col(c) <= 0 for c in counts)
            )
            rules[_NO_VEHICLE] = pl.lit(as_numbers(rows["speed"]) == 0) & is_empty
        for what, condition in rules.items():
            marked = rows.select((condition & pl.col("speed").is_not_null()).fill_null(False)).to_series()
            self._table.reading.count(self._table, what, int(marked.sum()))
            rows = rows.with_columns(pl.when(~marked).then("speed"))
        return rows
