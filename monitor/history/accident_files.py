"""Reads accident files."""

import hashlib
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

import polars as pl

from monitor.history.events import EventFilter
from monitor.limits import MAX_TEXT_LENGTH
from monitor.messages.accident import Accident
from monitor.minutes import EPOCH
from monitor.network import Network
from monitor.network.files.mileposts import milepost_columns, segments_at_mileposts, spelled_mileposts
from monitor.tabular.bad_rows import LINE, BadRows
from monitor.tabular.cells.clock import EPOCH_MS, Clock
from monitor.tabular.cells.places import coordinate_columns, has_coordinates, with_bearings, with_coordinates
from monitor.tabular.cells.values import as_text, is_missing, with_ids
from monitor.tabular.kinds import has_mileposts, kind_of, readers_for
from monitor.tabular.reading import Reading
from monitor.tabular.table import Table

_TEXTS = ("source", "category", "description")


def read_accidents(
    paths: Sequence[Path], reading: Reading, local_zone: str | None, network: Network | None = None
) -> list[Accident]:
    """Every row, in file order. The network is for accidents that are placed by milepost."""
    files = readers_for("accidents", paths, reading, _AccidentFile)
    return [accident for file in files for accident in file.read(local_zone, network)]


class _AccidentFile:
    def __init__(self, table: Table) -> None:
        if kind_of(table) == "speeds" and not table.has("id", "latitude"):
            raise table.unfit("holds speeds, not accidents", "if not, map --column event_id=COLUMN")
        self._table, self._clock, self._events = table, Clock(table), EventFilter(table)
        if not (table.has("segment_id") or has_coordinates(table) or has_mileposts(table)):
            if table.has("longitude", "latitude"):
                table.need("longitude")
                table.need("latitude")
            fix = "map them with --column segment_id=A, or --column longitude=A --column latitude=B"
            raise table.unfit("has neither a segment_id column nor coordinates", fix)
        self._wanted = {
            "event_id": table.find("event_id", "id"),
            **{field: table.find(field) for field in ("segment_id", "bearing")},
            **{field: table.find(field, any_of_several=True) for field in _TEXTS},
            **coordinate_columns(table),
            **milepost_columns(table),
            **self._clock.columns,
            **self._events.columns,
        }

    def read(self, local_zone: str | None, network: Network | None) -> list[Accident]:
        bad = self._table.bad_rows()
        accidents = []
        for batch in self._table.rows(self._wanted, bad):
            if (events := self._events.accidents_among(batch)).is_empty():
                continue
            rows = with_ids(events, "event_id", bad, required=self._wanted["event_id"] is not None)
            rows = self._with_places(self._clock.with_times(rows, bad, local_zone), bad, network)
            rows = self._with_texts(with_bearings(rows, bad))
            if self._table.layout.zero_is_missing and self._wanted["bearing"]:
                rows = rows.with_columns(pl.col("bearing").replace(0, None))
            fields = rows.select(
                EPOCH_MS, *(field for field in Accident.__struct_fields__ if field != "timestamp")
            )
            accidents += [_accident(**row) for row in fields.iter_rows(named=True)]
        bad.report()
        if accidents and self._wanted["event_id"] is None:
            note = "has no event_id column, so time and place make the ids; map one with --column"
            self._table.reading.note(self._table, note)
        return accidents

    def _with_places(self, rows: pl.DataFrame, bad: BadRows, network: Network | None) -> pl.DataFrame:
        rows = with_coordinates(with_ids(rows, "segment_id", bad, required=False), self._table, bad)
        segment, has_point = pl.col("segment_id"), pl.col("longitude").is_not_null()
        rows = rows.with_columns(pl.when(~(has_point & is_missing(segment))).then(segment))
        if has_mileposts(self._table):
            found = segments_at_mileposts(rows, self._table, network)
            # One that is at no station still gets its result, which says where it was looked for.
            unplaced = pl.when(~has_point).then(spelled_mileposts(rows))
            rows = rows.with_columns(pl.coalesce(segment, pl.Series(found, dtype=pl.String), unplaced))
        return bad.drop(rows, segment.is_null() & ~has_point, "it has no segment_id and no coordinates")

    def _with_texts(self, rows: pl.DataFrame) -> pl.DataFrame:
        rows = rows.with_columns(as_text(rows[field]) for field in _TEXTS)
        long = rows.filter(pl.any_horizontal(pl.col(_TEXTS).str.len_chars() > MAX_TEXT_LENGTH))
        if len(long):
            place = f"{self._table} {self._table.place} {long[LINE][0]}"
            self._table.reading.note(place, f"texts are cut to {MAX_TEXT_LENGTH:,} characters")
        return rows.with_columns(pl.col(_TEXTS).str.head(MAX_TEXT_LENGTH))


def _accident(epoch_ms: int, event_id: str | None, **fields: Any) -> Accident:
    timestamp = EPOCH + timedelta(milliseconds=epoch_ms)
    if event_id is None:
        place = repr([fields[name] for name in ("segment_id", "longitude", "latitude", "bearing")])
        event_id = f"{timestamp:%Y%m%dT%H%M%SZ}-{hashlib.sha256(place.encode()).hexdigest()[:8]}"
    return Accident(event_id=event_id, timestamp=timestamp, **fields)
