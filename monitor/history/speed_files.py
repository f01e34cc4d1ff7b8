"""Reads speed files, in long form or in wide form with a column per segment."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from monitor.errors import InputError
from monitor.history.intervals import detect_interval, note_coarser_tables, table_interval
from monitor.history.readings import Readings
from monitor.history.speed_history import SpeedHistory
from monitor.history.zones import TmcZones
from monitor.limits import MAX_ID_LENGTH, MAX_SPEED_KMH
from monitor.tabular.bad_rows import BadRows
from monitor.tabular.clock import EPOCH_MS, TIME_FIELDS, Clock
from monitor.tabular.columns import UNIT_NAMES, plain
from monitor.tabular.kinds import SPEED_FIELDS, readers_for
from monitor.tabular.reading import Reading
from monitor.tabular.table import Column, Table
from monitor.tabular.values import as_numbers, as_text, with_ids

_KMH_PER = {"kmh": 1.0, "mph": 1.609344, "mps": 3.6}
_UNIT_FLAG = "--speed-unit kmh, mph or mps"
_MISSING = -1
_ID_AND_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]]")


def read_speeds(paths: Sequence[Path], reading: Reading, zones: TmcZones) -> SpeedHistory:
    readings = Readings()
    spacings: dict[str, int] = {}
    for rows in speed_batches(paths, reading, zones, spacings):
        readings.add(*rows)
    speeds = readings.into_history()
    speeds.interval_minutes = detect_interval(speeds, _place(paths), reading)
    note_coarser_tables(spacings, speeds.interval_minutes, reading)
    return speeds


def speed_batches(
    paths: Sequence[Path], reading: Reading, zones: TmcZones, spacings: dict[str, int] | None = None
) -> Iterator[tuple[pl.Series, pl.Series, pl.Series]]:
    """Segment ids, minutes and km/h, a batch at a time. `spacings` is given each table's interval."""
    is_empty = True
    for form in readers_for("speeds", paths, reading, _form_of):
        bad = form.table.bad_rows()
        seen = pl.Series(dtype=pl.Int64)
        for batch in form.rows(bad, zones):
            rows = _in_kmh(batch, bad)
            minutes = rows[EPOCH_MS] // 60_000
            yield rows["segment_id"], minutes, rows["kmh"]
            seen = pl.concat([seen, minutes.unique().alias("")]).unique()
        bad.report(form.counted)
        is_empty &= seen.is_empty()
        if spacings is not None:
            spacings[str(form.table)] = table_interval(seen.sort().to_numpy(), form.table)
    if is_empty:
        raise InputError(f"{_place(paths)} holds no speeds: it has no rows, or every speed is missing")


def _place(paths: Sequence[Path]) -> str:
    return ", ".join(map(str, paths[:3])) + ", ..." * (len(paths) > 3)


class _LongForm:
    counted = "rows"

    def __init__(self, table: Table) -> None:
        self.table = table
        self._segment, self._clock = table.need("segment_id", "id"), Clock(table)
        self._speed = table.need(*SPEED_FIELDS)
        self._is_ritis = bool(table.named("measurement_tstamp"))
        unit = self._speed.field.partition("_")[2] or table.reading.settings.speed_unit
        if unit is None and not self._is_ritis:
            name = table.columns[self._speed.position]
            raise InputError(f"{table}: the column {name} names no unit; give it with {_UNIT_FLAG}")
        self._factor = _KMH_PER[unit or "mph"]

    def rows(self, bad: BadRows, zones: TmcZones) -> Iterator[pl.DataFrame]:
        wanted = {"segment_id": self._segment, "speed": self._speed, **self._clock.columns}
        for batch in self.table.rows(wanted, bad):
            rows = with_ids(batch, "segment_id", bad)
            for zone, part in zones.split(rows, self.table) if self._is_ritis else [(None, rows)]:
                yield self._clock.with_times(part, bad, zone).with_columns(factor=self._factor)


class _WideForm:
    counted = "cells"

    def __init__(self, table: Table) -> None:
        self.table = table
        # pandas leaves the header of its index empty.
        unnamed = not table.has(*TIME_FIELDS) and table.columns[0] in ("", "Unnamed: 0")
        self._clock = Clock(table, Column("timestamp", 0) if unnamed else None)
        times = {column.position for column in self._clock.columns.values()}
        headers = {
            at: _id_and_unit(name) for at, name in enumerate(table.columns) if name and at not in times
        }
        if not headers or any(len(segment_id) > MAX_ID_LENGTH for segment_id, _ in headers.values()):
            table.need("segment_id")
        unit = table.reading.settings.speed_unit
        if unit is None and not all(own for _, own in headers.values()):
            raise table.unfit(
                "seems to have a column of speeds per segment, in no named unit",
                f"give it with {_UNIT_FLAG}, or map columns: --column segment_id=A --column speed_kmh=B",
            )
        self._ids = {str(at): segment_id for at, (segment_id, _) in headers.items()}
        self._factors = {str(at): _KMH_PER[own or unit or ""] for at, (_, own) in headers.items()}

    def rows(self, bad: BadRows, _: TmcZones) -> Iterator[pl.DataFrame]:
        wanted = {at: Column("speed", int(at)) for at in self._ids} | self._clock.columns
        bad_rows = self.table.bad_rows()
        for batch in self.table.rows(wanted, bad_rows):
            rows = self._clock.with_times(batch, bad_rows)
            if len({column.dtype for column in rows if column.name in self._ids}) > 1:
                rows = rows.with_columns(as_text(rows[at]) for at in self._ids)
            index = [name for name in rows.columns if name not in self._ids]
            cells = rows.unpivot(list(self._ids), index=index, variable_name="at", value_name="speed")
            cells = cells.drop_nulls("speed")
            bad.seen += len(cells)
            at = pl.col("at")
            yield cells.with_columns(
                segment_id=at.replace_strict(self._ids, return_dtype=pl.String),
                factor=at.replace_strict(self._factors, return_dtype=pl.Float64),
            )
        bad_rows.report()


def _form_of(table: Table) -> _LongForm | _WideForm:
    is_long = table.has("segment_id", "id", "event_id", *SPEED_FIELDS)
    return _LongForm(table) if is_long else _WideForm(table)


def _id_and_unit(header: str) -> tuple[str, str | None]:
    """A header such as "A12 (mph)" names the segment and its unit."""
    if match := _ID_AND_UNIT.fullmatch(header):
        for unit, names in UNIT_NAMES.items():
            if re.fullmatch(names, plain(match[2])):
                return match[1], unit
    return header, None


def _in_kmh(rows: pl.DataFrame, bad: BadRows) -> pl.DataFrame:
    rows = rows.with_columns(kmh=as_numbers(rows["speed"])).filter(pl.col("kmh") != _MISSING)
    kmh = pl.col("kmh")
    cause = (
        pl.when(~kmh.is_finite())
        .then(pl.lit("the speed {} is not a number"))
        .when(kmh < 0)
        .then(pl.lit("the speed {} is negative"))
        .otherwise(pl.lit(f"the speed {{}} is over {MAX_SPEED_KMH} km/h"))
    )
    return bad.drop(
        rows.with_columns(kmh * pl.col("factor")), ~kmh.is_between(0, MAX_SPEED_KMH), cause, "speed"
    )
