"""The time zone that a row names in a column of its own."""

import re
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from monitor.settings.inputs import is_time_zone
from monitor.tabular.bad_rows import quoted

_OFFSET = re.compile(r"(?i)(?:utc|gmt)? ?([-+])([01]?\d)(?::?([0-5]\d))?|utc|gmt|z")
_OWN = (
    "times are taken in each row's own zone; if they are in UTC, map them with --column timestamp_utc=COLUMN"
)


class RowZone(NamedTuple):
    """A zone by `name` or a fixed offset. An `abbreviation` must be one that the named zone uses."""

    name: str | None
    offset_ms: int | None = None
    abbreviation: str | None = None
    note: str | None = None

    @property
    def is_own(self) -> bool:
        return self.note == _OWN


def zone_of_row(label: str | None, default: str | None) -> RowZone:
    """An abbreviation names no zone by itself: CST is in Chicago, Havana and Shanghai."""
    if label is None:
        return RowZone(default)
    if match := _OFFSET.fullmatch(label):
        sign, hours, minutes = match.groups("0")
        return RowZone(None, int(f"{sign}1") * (int(hours) * 60 + int(minutes)) * 60_000, note=_OWN)
    if "/" in label and is_time_zone(label):
        return RowZone(label, note=_OWN)
    if not re.fullmatch("[A-Z]{2,4}T", label):
        return RowZone(default, note=f"{quoted(label)} is no zone, so its rows take --timezone")
    return RowZone(default, abbreviation=None if default and label in _abbreviations(default) else label)


def _abbreviations(zone: str) -> set[str | None]:
    """Of winter and summer. A column of zones often says EST all year."""
    return {datetime(2020, month, 1, tzinfo=ZoneInfo(zone)).tzname() for month in (1, 7)}
