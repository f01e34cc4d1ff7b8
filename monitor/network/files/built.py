"""The two columns that `network build` adds to a table of segments: `detectors` and `branches`."""

import csv
import io
from collections.abc import Iterable

import polars as pl

from monitor.network.files.segments import rows_with_ids
from monitor.network.graph import Network
from monitor.network.parts import Branches
from monitor.network.wkt import parse_parts
from monitor.tabular.cells.values import as_text
from monitor.tabular.table import Table


def join_ids(ids: Iterable[str]) -> str:
    """As "a;b", with quotes round an id that needs them."""
    cell = io.StringIO()
    csv.writer(cell, delimiter=";").writerow(ids)
    return cell.getvalue().removesuffix("\r\n")


def add_built_columns(network: Network, table: Table) -> None:
    """Another table's column `detectors` may be a count, so it is read only beside `branches`."""
    wanted = {name: table.named(name) for name in ("segment_id", "detectors", "branches")}
    if not all(wanted.values()):
        return
    rows = rows_with_ids(table, table.bad_rows(), wanted)
    rows = rows.with_columns(as_text(rows[name]) for name in wanted).select(*wanted).unique().sort(pl.all())
    rows = rows.filter(
        pl.Series([segment_id in network for segment_id in rows["segment_id"]], dtype=pl.Boolean)
    )
    network.detectors = {
        detector_id: segment_id
        for segment_id, cell in rows.select("segment_id", "detectors").drop_nulls().iter_rows()
        for detector_id in next(csv.reader([cell], delimiter=";"))
    }
    shapes, owners = parse_parts(rows["branches"])
    network.branches = Branches(shapes, rows["segment_id"].gather(owners).to_list())
