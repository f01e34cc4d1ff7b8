"""Opens a file as tables. Its content tells the format."""

import io
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import polars as pl

from monitor.tabular.bad_rows import LINE
from monitor.tabular.containers.decoding import first_characters
from monitor.tabular.containers.sources import Source
from monitor.tabular.formats.delimited import read_delimited
from monitor.tabular.formats.gis import GEOPACKAGE, SHAPEFILE, read_gis
from monitor.tabular.formats.graphml import read_graphml
from monitor.tabular.formats.json_tables import read_json
from monitor.tabular.formats.other_formats import refuse_other_format
from monitor.tabular.formats.xml_stream import xml_start
from monitor.tabular.formats.xml_tables import read_xml
from monitor.tabular.publishers import datex, with_layout
from monitor.tabular.reading import Reading
from monitor.tabular.table import (
    HEADER_SEARCH_ROWS,
    Table,
    UnfitTableError,
    by_position,
    header_rank,
    lacks_a_header,
    numbered,
    unreadable,
)

_PARQUET = b"PAR1"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_JSON = re.compile(r'\{\s*["}]|\[\s*[{\]]|[#/].*\n\{"')  # the last: after a comment
_CELLS_PER_BATCH = 1_000_000
_HEAD_BYTES = 16 * 1024


def open_tables(source: Source, reading: Reading) -> list[Table]:
    """One table, or one for each sheet or layer, with its publisher's layout where that is known."""
    file_format, tables = _by_content(source, reading)
    for table in tables:
        table.facts.format = table.facts.format or file_format
    return [with_layout(table) for table in tables]


def _by_content(source: Source, reading: Reading) -> tuple[str, list[Table]]:
    """The name of the format, and the tables."""
    head = source.content(_HEAD_BYTES)
    if head.startswith(_PARQUET):
        return "Parquet", [_read_parquet(source, reading)]
    if head.startswith(_WORKBOOKS):
        return "Excel", _read_workbook(source, reading)
    if head.startswith((SHAPEFILE, GEOPACKAGE)):
        return "shapefile" if head.startswith(SHAPEFILE) else "GeoPackage", read_gis(source, reading)
    refuse_other_format(source, head)
    start = first_characters(source)
    if _JSON.match(start) and datex.is_datex_json(start):
        return "JSON", datex.read_datex_json(source, reading)
    if _JSON.match(start):
        return "JSON", [read_json(source, reading)]
    if start.startswith("<") and "<graphml" in start:
        return "GraphML", [read_graphml(source, reading)]
    if start.startswith("<"):
        return "XML", _read_xml(source, reading)
    return "CSV", [read_delimited(source, reading)]


def _read_xml(source: Source, reading: Reading) -> list[Table]:
    start = xml_start(source, reading)
    return datex.read_datex(source, reading, start) or [read_xml(source, reading, start)]


def _read_parquet(source: Source, reading: Reading) -> Table:
    def scan() -> pl.LazyFrame:
        with source.path.open("rb") as file:
            packed = file.read(4) != _PARQUET
        content: Path | io.BytesIO = io.BytesIO(source.content()) if packed else source.path.resolve()
        return pl.scan_parquet(content, glob=False)

    try:
        columns = scan().collect_schema().names()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise unreadable(source, error) from None
    return Table(source, reading, columns, partial(_parquet_batches, scan), "row")


def _parquet_batches(scan: Callable[[], pl.LazyFrame], positions: Sequence[int]) -> Iterator[pl.DataFrame]:
    cells = scan().select(pl.nth(position).alias(str(position)) for position in positions)
    rows = cells.with_row_index(LINE, offset=1).cast({LINE: pl.Int64})
    yield from rows.collect_batches(chunk_size=max(1, _CELLS_PER_BATCH // len(positions)))


def _read_workbook(source: Source, reading: Reading) -> list[Table]:
    import fastexcel

    try:
        book = fastexcel.read_excel(source.content())
        sheets = [
            book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string") for name in book.sheet_names
        ]
        filled = {
            sheet.name: sheet.to_polars() for sheet in sheets if sheet.height and sheet.visible == "visible"
        }
    except (fastexcel.FastExcelError, pl.exceptions.PolarsError) as error:
        raise unreadable(source, error) from None
    if not filled:
        raise UnfitTableError(f"{source} is empty")
    return [
        _sheet(cells, source, reading, name if len(filled) > 1 else None) for name, cells in filled.items()
    ]


def _sheet(cells: pl.DataFrame, source: Source, reading: Reading, name: str | None) -> Table:
    top = cells.head(HEADER_SEARCH_ROWS).fill_null("").rows()
    header = max(range(len(top)), key=lambda row: header_rank(top[row], reading))
    if lacks_a_header(header_rank(top[header], reading), reading):
        table = Table(source, reading, [], lambda _: [numbered(cells, 1)], "row", name, is_workbook=True)
        return by_position(table, top[header])
    rows = numbered(cells[header + 1 :], header + 2)
    columns = [cell.strip() for cell in top[header]]
    return Table(source, reading, columns, lambda _: [rows], "row", sheet=name, is_workbook=True)
