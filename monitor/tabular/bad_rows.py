"""Counts the rows of a table that cannot be used, and keeps the first few to show."""

import polars as pl

from monitor.errors import InputError
from monitor.tabular.reading import Reading

LINE = "line"

_SHOWN_PER_TABLE = 5
_SHOWN_IN_ALL = 25


def quoted(value: object) -> str:
    text = "" if value is None else str(value)
    return f'"{text[:60]}..."' if len(text) > 60 else f'"{text}"'


class BadRows:
    """`place` is what a position in the table is called, such as "line" or "feature"."""

    def __init__(self, name: str, place: str, reading: Reading) -> None:
        self.seen = 0
        self._name, self._place, self._reading = name, place, reading
        self._count = 0
        self._examples: list[tuple[int, str]] = []

    def drop(self, rows: pl.DataFrame, bad: pl.Expr, cause: str | pl.Expr, value: str = "") -> pl.DataFrame:
        """The rows that are not `bad`. In `cause`, {} stands for the cell in the column `value`."""
        mask = rows.select(bad.fill_null(False)).to_series()
        if not mask.any():
            return rows
        self._count += int(mask.sum())
        first = rows.filter(mask).bottom_k(_SHOWN_PER_TABLE, by=LINE)
        causes = first.with_columns(cause=pl.lit(cause) if isinstance(cause, str) else cause)["cause"]
        cells = first[value] if value else first[LINE]
        self._examples += [
            (line, text.replace("{}", quoted(cell)))
            for line, text, cell in zip(first[LINE], causes, cells, strict=True)
        ]
        self._examples = sorted(self._examples)[:_SHOWN_PER_TABLE]
        return rows.filter(~mask)

    def report(self, what: str = "rows") -> None:
        if not self._count:
            return
        share = f"{self._count:,} of {self.seen:,} {what}"
        if self._count > self.seen / 2:
            line, cause = self._examples[0]
            raise InputError(
                f"{self._name}: {share} cannot be used; the first, {self._place} {line}: {cause}"
            )
        skipped, seen = self._reading.skipped.get(what, (0, 0))
        skipped, seen = self._reading.skipped[what] = skipped + self._count, seen + self.seen
        self._reading.note(self._name, f"skipped {skipped:,} of {seen:,} {what}", about=f"skipped {what}")
        for line, cause in self._examples[: max(0, _SHOWN_IN_ALL - self._reading.bad_rows_shown)]:
            self._reading.note(f"{self._name} {self._place} {line}", cause)
            self._reading.bad_rows_shown += 1
