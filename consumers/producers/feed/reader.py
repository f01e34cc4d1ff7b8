"""Reads snapshots as `analyze` reads files."""

import logging
import re
from contextlib import suppress
from pathlib import Path

import polars as pl

from consumers.producers.feed.open_minutes import ROW
from monitor.errors import InputError
from monitor.history.accident_files import read_accidents
from monitor.history.detectors import read_detectors
from monitor.history.speed_files import speed_batches
from monitor.history.zones import TmcZones
from monitor.messages.accident import Accident
from monitor.network.files import read_network_file
from monitor.settings.inputs import InputSettings
from monitor.tabular.containers.sources import find_sources
from monitor.tabular.formats.detection import open_tables
from monitor.tabular.kinds import kind_of
from monitor.tabular.reading import Reading

log = logging.getLogger(__name__)

_KINDS_OF_NOTICE_KEPT = 200


class SnapshotReader:
    """Each kind of notice is logged once: every snapshot would repeat it."""

    def __init__(self, settings: InputSettings, network_path: Path | None) -> None:
        self._settings, self._network_path = settings, network_path
        self._logged: set[str] = set()
        reading = Reading(settings)
        self._network = read_network_file(network_path, reading) if network_path else None
        self._detectors = read_detectors(reading, self._network)
        self.log_notices(reading)

    def speeds(self, file: Path) -> pl.DataFrame:
        reading = Reading(self._settings)
        batches = list(speed_batches([file], reading, TmcZones(self._network_path, reading), self._detectors))
        self.log_notices(reading)
        return pl.concat([ROW.to_frame(), *batches])

    def accidents(self, file: Path) -> list[Accident]:
        reading = Reading(self._settings)
        accidents = read_accidents([file], reading, None, self._network)
        self.log_notices(reading)
        return accidents

    def is_of_another_kind(self, file: Path, source: str) -> bool:
        """One folder can hold speeds, accidents and the network."""
        with suppress(InputError):
            tables = open_tables(find_sources(file)[0], Reading(self._settings))
            return all(kind_of(table) not in (source, None) for table in tables)
        return False

    def log_notices(self, reading: Reading) -> None:
        for note, notice in zip(reading.notes(), reading.notices(), strict=True):
            kind = re.sub(r'".*"|[\d,]+', "", note)
            if kind not in self._logged and len(self._logged) < _KINDS_OF_NOTICE_KEPT:
                self._logged.add(kind)
                log.warning("%s", notice)
