"""Picks the speed, accident or network tables out of folders, archives and workbooks that hold them all."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Literal, TypeVar

from monitor.errors import InputError
from monitor.tabular.columns import SPEED_FIELDS, TIME_FIELDS
from monitor.tabular.containers.sources import Source, find_sources
from monitor.tabular.formats.detection import open_tables
from monitor.tabular.lanes import lane_columns
from monitor.tabular.reading import Reading
from monitor.tabular.table import NoRecordsError, Table, UnfitTableError

Kind = Literal["speeds", "accidents", "network", "detectors", "results"]
Reader = TypeVar("Reader")

# What comes with a GMNS network or a RITIS download.
_COMPANIONS = ("node", "geometry", "config", "contents", "readme")


def kind_of(table: Table) -> Kind | None:
    """What the header is sure to mean. A wide table of speeds has no such header."""
    if table.named("hop") or table.named("schema_version"):
        return "results"
    if not table.has(*TIME_FIELDS):
        if table.has("detector_id") and len(table.find_all("segment_id")) > 1:
            return "detectors"
        has_joins = table.has("to_node", "upstream_id", "geometry", "end_latitude")
        return "network" if has_joins or has_mileposts(table) else None
    if table.has("event_id"):
        return "accidents"
    if table.has(*SPEED_FIELDS) or lane_columns(table):
        return "speeds"
    if table.has("from_node") and table.has("to_node"):
        return "network"
    has_place = table.has("segment_id", "latitude", "position", "geometry") or has_mileposts(table)
    return "accidents" if has_place else None


def has_mileposts(table: Table) -> bool:
    return table.has("route") and table.has("milepost", "kilometre")


def readers_for(
    kind: Kind, paths: Sequence[Path], reading: Reading, prepare: Callable[[Table], Reader]
) -> Iterator[Reader]:
    """`prepare` raises UnfitTableError for a table that is not of the kind.

    Among several tables such a one is passed over, with a notice unless it is plainly something else.
    """
    seen: set[tuple[Path, str | None]] = set()
    for path in paths:
        sources = find_sources(Path(path))
        fresh = [source for source in sources if (source.path.resolve(), source.member) not in seen]
        seen.update((source.path.resolve(), source.member) for source in fresh)
        unfit: list[UnfitTableError] = []
        found = len(sources) - len(fresh)
        for table in _tables(kind, fresh, reading, unfit, alone=len(sources) == 1):
            try:
                reader = prepare(table)
            except UnfitTableError as error:
                unfit.append(error)
                continue
            found += 1
            table.facts.name, table.facts.kind, table.facts.publisher = (
                str(table),
                kind,
                table.layout.publisher,
            )
            reading.tables.append(table.facts)
            yield reader
        if kind in ("speeds", "accidents"):
            empty = [error for error in unfit if isinstance(error, NoRecordsError)]
            unfit = [error for error in unfit if not isinstance(error, NoRecordsError)]
            for snapshot in empty:
                reading.note(snapshot.source, "lists no records")
            found += bool(empty and not unfit)
        if not found:
            raise InputError(str(unfit[0]) if unfit else f"{path} holds no {kind}")
        # Speeds and accidents may be spread over files, so one that is passed over may be missed.
        for reason in unfit if kind not in ("network", "detectors") else ():
            reading.note(path, f"not read as {kind}: {reason}")


def _tables(
    kind: Kind, sources: Sequence[Source], reading: Reading, unfit: list[UnfitTableError], alone: bool
) -> Iterator[Table]:
    for source in sources:
        if not alone and source.stem in _COMPANIONS:
            continue
        try:
            tables = open_tables(source, reading)
        except UnfitTableError as error:
            unfit.append(error)
            continue
        is_named = alone and len(tables) == 1
        yield from (table for table in tables if is_named or kind_of(table) in (kind, None))
