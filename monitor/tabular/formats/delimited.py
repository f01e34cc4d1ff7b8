"""CSV and its relatives. polars parses what is regular, the csv module what is not."""

import csv
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

import polars as pl

from monitor.tabular.bad_rows import LINE
from monitor.tabular.containers.decoding import read_text
from monitor.tabular.containers.sources import Source
from monitor.tabular.layout import Layout
from monitor.tabular.publishers import headerless_layout
from monitor.tabular.reading import Reading
from monitor.tabular.table import (
    FAULT,
    HEADER_SEARCH_ROWS,
    Table,
    UnfitTableError,
    by_position,
    header_rank,
    lacks_a_header,
    numbered,
)

_SEPARATORS = ",;\t|"
_TOO_WIDE = "it has more cells than the header"
_MOST_LINES_IN_A_CELL = 200
_ROWS_TRIED_AS_DATA = 10
_MOST_HEADER_BYTES = 256 * 1024

csv.field_size_limit(max(csv.field_size_limit(), 16 * 1024 * 1024))  # the line of a long road


def read_delimited(source: Source, reading: Reading) -> Table:
    start = next(read_text(source, reading), b"")
    if start.count(b"\0", 0, 4096) > 3:
        raise UnfitTableError(f"{source} is neither text nor a Parquet, Excel or GIS file, nor an archive")
    if not start.strip():
        raise UnfitTableError(f"{source} is empty")
    head = start[: start.find(b"\n", _MOST_HEADER_BYTES) + 1 or None]
    lines = [line.decode() + "\n" for line in head.split(b"\n", HEADER_SEARCH_ROWS)[:-1]]
    for separator in _SEPARATORS:
        if layout := _layout_without_header(lines, separator, reading):
            rows = partial(_batches, source, reading, separator, len(layout.header), 0)
            return Table(source, reading, layout.header, rows, layout=layout)
    headers = [
        (header_rank(cells, reading), -last, separator, cells)
        for separator in _SEPARATORS
        for _, last, cells in _records(lines, separator)
    ]
    rank, minus_last, separator, cells = max(headers, key=lambda header: header[:2])
    if lacks_a_header(rank, reading):
        _, _, separator, cells = max(headers, key=lambda header: (header[0][1], header[1]))
        rows = partial(_batches, source, reading, separator, len(cells), 0)
        return by_position(Table(source, reading, [], rows), cells)
    columns = [cell.strip() for cell in cells]
    while len(columns) > 1 and not columns[-1]:
        columns.pop()
    return Table(
        source, reading, columns, partial(_batches, source, reading, separator, len(columns), -minus_last)
    )


def _layout_without_header(lines: Sequence[str], separator: str, reading: Reading) -> Layout | None:
    """Titles and damaged rows may come before the first row that fits, but no possible header."""
    widest_above = 0
    for _, _, cells in islice(_records(lines, separator), _ROWS_TRIED_AS_DATA):
        if widest_above < len(cells) / 2 and (layout := headerless_layout(cells)):
            return layout
        known_names, width = header_rank(cells, reading)
        if known_names >= 0:
            widest_above = max(widest_above, width)
    return None


def _batches(
    source: Source, reading: Reading, separator: str, width: int, header_line: int, _: Sequence[int]
) -> Iterator[pl.DataFrame]:
    line = 1
    for piece in _whole_records(read_text(source, reading)):
        if line <= header_line:
            *skipped, piece = piece.split(b"\n", header_line - line + 1)
            line += len(skipped)
        if piece:
            parse = _parse_regular if _is_regular(piece, separator) else _parse_irregular
            yield parse(piece, separator, width, line)
            line += piece.count(b"\n")


def _whole_records(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Moves the start of a quoted cell with line breaks over to the piece in which it ends."""
    rest = b""
    for piece in pieces:
        piece = rest + piece
        cut = len(piece)
        quotes = piece.count(b'"') if b'"' in piece else 0
        for _ in range(_MOST_LINES_IN_A_CELL):
            if quotes % 2 == 0:
                break
            end, cut = cut, piece.rfind(b"\n", 0, cut - 1) + 1
            quotes -= piece.count(b'"', cut, end)
        else:
            cut = len(piece)  # a stray quote
        yield piece[:cut]
        rest = piece[cut:]
    yield rest


def _is_regular(piece: bytes, separator: str) -> bool:
    """Whether each line is one record whose quotes enclose whole cells."""
    if b'"' not in piece:
        return True
    cell = f'("([^"\\n]|"")*"|[^"\\n{separator}]*)'
    text = pl.Series([piece]).cast(pl.String)
    return bool(text.str.contains(f"\\A({cell}[{separator}\\n])*\\z").item())


def _parse_regular(piece: bytes, separator: str, width: int, first_line: int) -> pl.DataFrame:
    cells = pl.read_csv(
        # polars takes the width of a file from its first line, and its encoding from the first bytes.
        separator.encode() * width + b"\n" + piece,
        has_header=False,
        separator=separator,
        schema={str(position): pl.String for position in range(width + 1)},
        truncate_ragged_lines=True,
    )
    overflow = pl.col(str(width)).str.strip_chars() != ""
    return numbered(cells[1:], first_line).with_columns(
        pl.when(overflow).then(pl.lit(_TOO_WIDE)).alias(FAULT)
    )


def _parse_irregular(piece: bytes, separator: str, width: int, first_line: int) -> pl.DataFrame:
    rows = []
    for first, _, cells in _records(re.findall(".*\n", piece.decode()), separator):
        fault = _TOO_WIDE if len(cells) > width and cells[width].strip() else None
        rows.append((*cells[:width], *[None] * (width - len(cells)), first_line + first - 1, fault))
    schema = {**{str(position): pl.String for position in range(width)}, LINE: pl.Int64, FAULT: pl.String}
    return pl.DataFrame(rows, schema=schema, orient="row")


def _records(lines: Sequence[str], separator: str) -> Iterator[tuple[int, int, list[str]]]:
    """First line, last line and cells. A quote that never closes spoils its own line only."""
    done = 0
    while done < len(lines):
        ahead = (lines[i] for i in range(done, min(done + _MOST_LINES_IN_A_CELL, len(lines))))
        reader = csv.reader(ahead, delimiter=separator, skipinitialspace=True, strict=True)
        try:
            cells, count = next(reader), reader.line_num
        except csv.Error:
            line = lines[done][: csv.field_size_limit()]
            cells, count = next(csv.reader([line], delimiter=separator, skipinitialspace=True)), 1
        yield done + 1, done + count, cells
        done += count
