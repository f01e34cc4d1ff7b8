"""The time zones of a RITIS export, whose times are local to each segment."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from monitor.settings.inputs import is_time_zone
from monitor.tabular.cells.values import as_text
from monitor.tabular.containers.sources import Source, find_sources
from monitor.tabular.formats.detection import open_tables
from monitor.tabular.publishers.ritis import SEGMENT_TABLES
from monitor.tabular.reading import Reading
from monitor.tabular.table import Table


class TmcZones:
    """Looks in the table of TMC or XD segments beside each speed file, then in the network."""

    def __init__(self, network_path: Path | None, reading: Reading) -> None:
        self._network_path, self._reading = network_path, reading
        self._zones: dict[Source | None, dict[str, str]] = {}
        self._of_speeds: set[str] = set()

    def split(self, rows: pl.DataFrame, table: Table) -> Iterator[tuple[str | None, pl.DataFrame]]:
        """The rows by the zone of their `segment_id`; None where that is not known."""
        beside = (self._read(table.source.neighbour(stem)) for stem in SEGMENT_TABLES)
        zones = {segment: zone for zones in beside for segment, zone in zones.items()}
        zones = zones or self._read(self._in_network())
        self._of_speeds.update(zones.values())
        if len(distinct := set(zones.values())) < 2:
            yield next(iter(distinct), None), rows
            return
        by_row = rows.with_columns(zone=pl.col("segment_id").replace_strict(zones, default=None))
        for part in by_row.partition_by("zone"):
            yield part["zone"][0], part.drop("zone")

    def only_zone(self) -> str | None:
        """The zone of the RITIS speeds that were read, if they have just one."""
        return next(iter(self._of_speeds)) if len(self._of_speeds) == 1 else None

    def _in_network(self) -> Source | None:
        sources = find_sources(self._network_path) if self._network_path else []
        return next((s for s in sources if len(sources) == 1 or s.stem in SEGMENT_TABLES), None)

    def _read(self, source: Source | None) -> dict[str, str]:
        if source is not None and source not in self._zones:
            self._zones[source] = _zones_in(open_tables(source, self._reading)[0])
        return self._zones.get(source, {})


def _zones_in(table: Table) -> dict[str, str]:
    segment, zone = table.find("segment_id", any_of_several=True), table.named("timezone_name")
    if segment is None or zone is None:
        return {}
    rows = table.all_rows({"segment_id": segment, "zone": zone}, table.bad_rows()).drop_nulls().sort("zone")
    known = {name for name in as_text(rows["zone"]).unique() if is_time_zone(name)}
    pairs = zip(as_text(rows["segment_id"]), rows["zone"], strict=True)
    return {segment_id: name for segment_id, name in pairs if name in known}
