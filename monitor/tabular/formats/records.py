"""Makes a table of records that come one at a time, each with its own fields."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

import msgspec
import polars as pl

from monitor.errors import InputError
from monitor.tabular.columns import TIME_FIELDS
from monitor.tabular.containers.sources import Source
from monitor.tabular.formats.nested import OUTER, Record, column_names
from monitor.tabular.reading import Reading
from monitor.tabular.table import DATE_AND_TIME, NoRecordsError, Table, numbered

_BATCH = 20_000
_MOST_FIELDS = 1_000

Records = Callable[[], Iterable[Record]]


def table_of_records(records: Records, source: Source, reading: Reading, keys: Sequence[str] = ()) -> Table:
    """Without `keys`, a first pass finds them. A document of one batch is not read again."""
    kept: list[list[Record]] = []
    if not keys:
        found: dict[str, None] = {}
        for number, batch in enumerate(_in_batches(records())):
            found |= dict.fromkeys(chain.from_iterable(batch))
            kept = [] if number else [batch]
            if len(found) > _MOST_FIELDS:
                raise InputError(f"{source} has records with over {_MOST_FIELDS:,} different fields")
        if not (keys := list(found)):
            raise NoRecordsError(source)

    def batches(_: Sequence[int]) -> Iterator[pl.DataFrame]:
        for number, batch in enumerate(kept or _in_batches(records())):
            yield numbered(frame_of(batch, keys), number * _BATCH + 1)

    columns = column_names(list(keys), reading.names)
    if kept:
        _note_a_nearer_time(kept[0][0], dict(zip(keys, columns, strict=True)), source, reading)
    return Table(source, reading, columns, batches, "record", is_feed=True)


def _note_a_nearer_time(record: Record, columns: dict[str, str], source: Source, reading: Reading) -> None:
    """A record's own time is only passed over for the one around it if its name is not known."""
    times = [key for key, column in columns.items() if reading.names.field_of(column) in TIME_FIELDS]
    if not times or any(not key.startswith(OUTER) or reading.names.is_mapped(columns[key]) for key in times):
        return
    for key, value in record.items():
        if not key.startswith(OUTER) and isinstance(value, str) and DATE_AND_TIME.match(value):
            fix = f"if {key} is each record's own, give --column timestamp={key}"
            reading.note(source, f"the time is taken from {columns[times[0]]}, outside the records; {fix}")
            return


def frame_of(records: Sequence[Record], keys: Sequence[str] | None = None) -> pl.DataFrame:
    keys = keys or list(dict.fromkeys(chain.from_iterable(records)))
    return pl.DataFrame({key: texts_of([record.get(key) for record in records]) for key in keys})


def texts_of(values: Sequence[Any]) -> pl.Series:
    """A whole number means its digits, also where it is written as 12.0."""
    encode = msgspec.json.encode
    texts = [v if v is None or isinstance(v, str) else encode(v).decode().removesuffix(".0") for v in values]
    return pl.Series(texts, dtype=pl.String)


def _in_batches(records: Iterable[Record]) -> Iterator[list[Record]]:
    remaining = iter(records)
    while batch := list(islice(remaining, _BATCH)):
        yield batch
