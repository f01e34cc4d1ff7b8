"""Reads text as a speed or accident file."""

from pathlib import Path

from monitor.history.accident_files import read_accidents
from monitor.history.detectors import read_detectors
from monitor.history.speed_files import read_speeds
from monitor.history.zones import TmcZones
from monitor.minutes import time_of
from monitor.network.files import read_network_file
from monitor.settings.inputs import InputSettings
from monitor.tabular.reading import Reading

HEADER = "segment_id,timestamp,speed_kmh\n"


def saved(folder, content, name="file.csv"):
    if isinstance(content, Path):
        return content
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def speeds_in(folder, content, network=None, **settings):
    """Rows of (UTC minute, segment, km/h), and the notices without the folder's name."""
    reading = Reading(InputSettings(**settings))
    history = read_speeds(
        [saved(folder, content)], reading, TmcZones(None, reading), read_detectors(reading, network)
    )
    rows = [
        (f"{time_of(minute):%Y-%m-%d %H:%M}", *reading)
        for minute, ids, speeds in history.minutes()
        for reading in zip(ids, speeds, strict=True)
    ]
    return rows, _short(reading, folder)


def accidents_in(folder, content, network=None, **settings):
    reading = Reading(InputSettings(**settings))
    return read_accidents([saved(folder, content)], reading, None, network), _short(reading, folder)


def network_in(folder, content, **settings):
    reading = Reading(InputSettings(**settings))
    return read_network_file(saved(folder, content, "network.csv"), reading), _short(reading, folder)


def _short(reading, folder):
    return [notice.replace(str(folder / "_")[:-1], "") for notice in reading.notices()]
