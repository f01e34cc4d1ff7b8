"""`--only`: keeps the rows of a table that have one of the given values in a column."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from monitor.tabular.cells.values import as_numbers, as_text
from monitor.tabular.columns import plain
from monitor.tabular.table import FAULT, Table


def chosen_values(table: Table) -> dict[int, list[str]]:
    """The values that `--only` gives for each of the table's columns, by position."""
    values: dict[int, list[str]] = defaultdict(list)
    for choice in table.reading.settings.only:
        name, _, listed = choice.partition("=")
        if column := table.named(name):
            # A value may have a comma of its own.
            values[column.position] += {listed, *listed.split(",")}
    return values


def selected(table: Table, may_be_emptied: bool) -> Table:
    """A flag that was meant for the speeds must not empty a network that has a column of the same name."""
    values = chosen_values(table)
    if not may_be_emptied:
        values = {
            at: wanted
            for at, wanted in values.items()
            if any(matches(batch[str(at)], wanted).any() for batch in table.batches([at]))
        }
    if not values:
        return table
    names = [table.columns[at] for at in values]
    table.facts.selected_by.update(map(plain, names))
    is_counted = False

    def batches(positions: Sequence[int]) -> Iterator[pl.DataFrame]:
        nonlocal is_counted
        left_out = 0
        for batch in table.batches(sorted({*positions, *values})):
            is_chosen = pl.all_horizontal(pl.lit(matches(batch[str(at)], v)) for at, v in values.items())
            kept = batch.filter(
                is_chosen | pl.col(FAULT).is_not_null() if FAULT in batch.columns else is_chosen
            )
            left_out += len(batch) - len(kept)
            yield kept
        # Some tables are read twice.
        if not is_counted:
            table.reading.count(table, f"rows left out by --only, for their {' or '.join(names)}", left_out)
        is_counted = True

    return replace(table, batches=batches)


def matches(cells: pl.Series, wanted: list[str]) -> pl.Series:
    """Which cells are among the values, as keywords or as numbers: 1.0 is 1."""
    texts, keywords = _as_keywords(cells), _as_keywords(pl.Series(wanted))
    numbers = as_numbers(keywords).drop_nans().drop_nulls()
    is_equal = (
        texts.str.contains("[.,]") & as_numbers(texts).is_in(numbers.implode()) if len(numbers) else False
    )
    return (texts.is_in(keywords.implode()) | is_equal).fill_null(False)


def _as_keywords(cells: pl.Series) -> pl.Series:
    """Without case, full-width letters and a closing full stop."""
    texts = as_text(cells).fill_null("").str.normalize("NFKC")
    return texts.str.strip_chars().str.to_lowercase().str.strip_suffix(".")
