"""The tables of TMC and XD segments in RITIS. `road_order` is not reliable, so end points join them."""

import polars as pl

from monitor.network.files.segments import read_segments
from monitor.network.mileposts import BOUND
from monitor.tabular.bad_rows import BadRows
from monitor.tabular.cells import spellings
from monitor.tabular.cells.values import as_text, is_missing, per_distinct
from monitor.tabular.table import Table


def is_tmc_table(table: Table) -> bool:
    return bool(table.named("tmc") or table.named("xd")) and table.has("end_latitude")


def read_tmcs(table: Table, bad: BadRows) -> pl.DataFrame:
    more = {name: table.named(name) for name in ("intersection", "active_start_date")}
    more["direction"] = table.find("direction", any_of_several=True)
    rows = read_segments(table, bad, more)
    rows = rows.with_columns(as_text(rows[name]) for name in more)
    road, direction, crossing = (
        pl.when(~is_missing(pl.col(c))).then(c) for c in ("name", "direction", "intersection")
    )
    name = pl.concat_str(
        road, direction.str.to_lowercase().replace(BOUND), "at " + crossing, separator=" ", ignore_nulls=True
    )
    # An export that spans several map releases lists each TMC once for each.
    since = per_distinct(rows.select("active_start_date"), _as_numbers).to_series()
    rows = rows.with_columns(name=pl.when(road.is_not_null()).then(name), since=since)
    return rows.filter(pl.col("since") == pl.col("since").max().over("segment_id"))


def _as_numbers(dates: pl.DataFrame) -> pl.DataFrame:
    texts = dates.to_series().str.replace(r"^(\S+)$", "$1 00:00").str.replace(r"(T\S+) 00:00$", "$1")
    return spellings.read_spelled(texts, spellings.split(texts), "mdy", serials=False).select(
        pl.col("wall").fill_null(0)
    )
