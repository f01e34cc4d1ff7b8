"""What GMNS keeps beside `link.csv`: node.csv, geometry.csv and config.csv."""

import re
from dataclasses import replace

import polars as pl

from monitor.network.files.segments import END_POINT_FIELDS, read_segments
from monitor.tabular.bad_rows import BadRows
from monitor.tabular.cells.projection import CRS_HINT, is_known_crs
from monitor.tabular.cells.values import as_text
from monitor.tabular.columns import plain
from monitor.tabular.formats.detection import open_tables
from monitor.tabular.table import Column, Table

_LENGTH_FIELDS = {
    "length_m": ("m", "meter", "metre"),
    "length_km": ("km", "kilometer", "kilometre"),
    "length_mi": ("mi", "mile"),
    "length_ft": ("ft", "foot", "feet"),
}
_DEGREES = r"(?i)4326|4269|4258|wgs ?84$|crs84|longlat|^nan$"
_NO_VEHICLES = r"(?i)^((walk|bike)[,; ]*)+$"


def is_gmns(table: Table) -> bool:
    return all(table.named(name) for name in ("link_id", "from_node_id", "to_node_id"))


def with_stated_crs(table: Table) -> Table:
    return replace(table, crs=table.crs or _in_config(table, "crs"))


def read_links(table: Table, bad: BadRows, nodes: dict[str, Column | None]) -> pl.DataFrame:
    unit = plain(_in_config(table, "long_length") or "").removesuffix("s")
    length_field = next((field for field, units in _LENGTH_FIELDS.items() if unit in units), None)
    more = {name: table.named(name) for name in ("geometry_id", "dir_flag", "allowed_uses")}
    rows = read_segments(table, bad, nodes | more, length_field)
    rows = rows.with_columns(as_text(rows[name]) for name in (*more, "from_node", "to_node"))

    footpaths = rows["allowed_uses"].str.contains(_NO_VEHICLES).fill_null(False)
    if footpaths.any():
        table.reading.note(
            table, f"left out {footpaths.sum():,} of the links, which are for walking or cycling"
        )
    rows = rows.filter(~footpaths).with_columns(backwards=pl.col("dir_flag").eq_missing("-1"))

    crs = table.crs or table.reading.settings.crs
    if crs and not re.search(_DEGREES, crs) and not is_known_crs(crs):
        table.reading.note(table, f"its crs is not known, so accidents need a segment_id; {CRS_HINT}")
        return rows.with_columns(pl.lit(None, pl.String).alias(c) for c in ("geometry", *END_POINT_FIELDS))
    return _with_node_places(_with_shared_lines(rows, table), table)


def _with_shared_lines(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    if rows["geometry_id"].null_count() == len(rows):
        return rows
    lines = (
        _neighbour(table, "geometry", "geometry_id", "geometry")
        .sort(pl.all())
        .unique("geometry_id", keep="last")
    )
    rows = rows.join(lines, on="geometry_id", how="left", maintain_order="left", suffix="_shared")
    return rows.with_columns(pl.coalesce("geometry", "geometry_shared"))


def _with_node_places(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    places = _neighbour(table, "node", "node_id", "x_coord", "y_coord")
    if places.is_empty():
        return rows
    places = places.sort(pl.all()).unique("node_id", keep="last")
    rows = rows.drop(END_POINT_FIELDS)
    for node, end in (("from_node", "start"), ("to_node", "end")):
        named = places.rename({"node_id": node, "x_coord": f"{end}_longitude", "y_coord": f"{end}_latitude"})
        rows = rows.join(named, on=node, how="left", maintain_order="left")
    return rows


def _in_config(links: Table, name: str) -> str | None:
    return next(iter(_neighbour(links, "config", name)[name]), None)


def _neighbour(links: Table, stem: str, *names: str) -> pl.DataFrame:
    """These columns of the file beside the links, as text; no rows if there is no such file."""
    source = links.source.neighbour(stem)
    if source is not None:
        table = open_tables(source, links.reading)[0]
        wanted = {name: table.named(name) for name in names}
        if any(wanted.values()):
            bad = table.bad_rows()
            rows = table.all_rows(wanted, bad)
            bad.report()
            return pl.DataFrame([as_text(rows[name]) for name in names])
    return pl.DataFrame(schema=dict.fromkeys(names, pl.String))
