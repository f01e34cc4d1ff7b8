"""Decides what a further row of an event does to the accident: nothing, correct it, or cancel it.

Files and `feed` share this, so that an archive of snapshots gives what the live feed gave.
"""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

import msgspec

from monitor.messages.accident import Accident
from monitor.minutes import EPOCH

# How long before an update its new time may lie, and still be the time of the update.
_STAMPING = timedelta(minutes=2)


class Version(NamedTuple):
    """What tells a newer row from an older, the surest sign first. Each is None where it is not given.

    `directness` is higher for the record of a crash than for one of its consequences, which may outlast it.
    """

    directness: int | None = None
    updated_ms: int | None = None
    number: int | None = None
    published_ms: int | None = None

    def is_before(self, other: "Version") -> bool:
        pairs = [(a, b) for a, b in zip(self, other, strict=True) if a is not None and b is not None]
        return next((own < others for own, others in pairs if own != others), False)


class EventRow(NamedTuple):
    """A row without an `accident` cancels its event."""

    event_id: str
    accident: Accident | None
    version: Version = Version()


class Standing(NamedTuple):
    """What the rows of an event have come to. `stated` is the time in the last, and `timestamp` the one that
    counts; both are None once it is cancelled."""

    timestamp: datetime | None
    stated: datetime | None
    version: Version


def revised(before: Standing | None, row: EventRow, now: datetime | None = None) -> Standing | None:
    """None if the row changes nothing, being older. `now` is when a live row was received."""
    stated = row.accident.timestamp if row.accident else None
    if before is None:
        return Standing(stated, stated, row.version)
    version, known = row.version, before.version
    if stated is None or before.timestamp is None:
        version, known = version._replace(directness=None), known._replace(directness=None)
    # Only a newer row brings a cancelled event back.
    if version.is_before(known) or (before.timestamp is None and not known.is_before(version)):
        return None
    if stated and before.timestamp and (stated == before.stated or _is_stamped_anew(before, row, now)):
        return Standing(before.timestamp, stated, row.version)
    return Standing(stated, stated, row.version)


def accident_as_it_stands(row: EventRow, standing: Standing) -> Accident | None:
    if row.accident is None or standing.timestamp in (None, row.accident.timestamp):
        return row.accident
    return msgspec.structs.replace(row.accident, timestamp=standing.timestamp)


def settled(rows: Iterable[EventRow]) -> list[Accident]:
    """The rows in their order, less older versions that follow newer ones and events that were cancelled."""
    standings: dict[str, Standing] = {}
    last: dict[str, Accident | None] = {}
    accidents = []
    for row in rows:
        if standing := revised(standings.get(row.event_id), row):
            accident = accident_as_it_stands(row, standing)
            is_only_a_new_stamp = accident != row.accident and accident == last.get(row.event_id)
            standings[row.event_id], last[row.event_id] = standing, accident
            if not is_only_a_new_stamp:
                accidents.append(accident)
    return [a for a in accidents if a and standings[a.event_id].timestamp]


def _is_stamped_anew(before: Standing, row: EventRow, now: datetime | None) -> bool:
    """Whether the row's time is that of the update itself. No correction moves an accident to the present."""
    stamp_ms = row.version.updated_ms or row.version.published_ms
    updated = EPOCH + timedelta(milliseconds=stamp_ms) if stamp_ms else now
    if not (row.accident and before.timestamp and updated):
        return False
    return before.timestamp < row.accident.timestamp >= updated - _STAMPING
