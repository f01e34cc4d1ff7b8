"""Situations. Each is one event: its records tell of the crash, its queue and the lanes that it shuts."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime

import polars as pl

from monitor.tabular.columns import plain
from monitor.tabular.formats.nested import Record
from monitor.tabular.formats.xml_stream import Element
from monitor.tabular.layout import Layout, number
from monitor.tabular.publishers.datex.elements import PLACE_KEYS, TRUE, place_of, text_of, type_of

PUBLICATIONS = ("SituationPublication",)
TAGS = ("situation",)
KEYS = (
    *("event_id", "timestamp", "segment_id", *PLACE_KEYS, "category", "description", "kind"),
    *("directness", "cancelled", "updated", "version", "published"),
)
LAYOUT = Layout(
    "DATEX II",
    holds="accidents",
    event_kind=["kind"],
    is_accident=number("directness") > 0,
    is_cancelled=pl.col("cancelled") == "true",
)

# How directly a record tells of an accident.
_CRASH, _STOPPED_VEHICLE, _CONSEQUENCE, _NONE = 3, 2, 1, 0
# The other types of obstruction are vehicles that move, work or escort, and "other".
_STOPPED = re.compile("brokenDown|abandoned|damaged|vehicleOnFire|vehicleInDifficulty|vehicleStuck")
_MOST_RECORD_VERSIONS = 1_000_000


def rows_of(situation: Element) -> Iterator[Record]:
    records = list(situation.iter("{*}situationRecord"))
    if not records:
        return
    record = max(records, key=_rank)
    status, place = text_of(situation, "informationStatus") or "real", place_of(record)
    is_real = plain(status) == "real"
    directness = _directness(record) if is_real else _NONE
    category = "Accident" if directness in (_CRASH, _CONSEQUENCE) else type_of(record)
    detail = text_of(record, "vehicleObstructionType") or text_of(record, "causeType")
    yield place | {
        "event_id": situation.get("id"),
        "timestamp": text_of(record, "overallStartTime") or text_of(record, "situationRecordCreationTime"),
        "segment_id": None if place["latitude"] else _tmc_code(record),
        "category": category if is_real else status,
        "description": text_of(record, "generalPublicComment"),
        "kind": "/".join(filter(None, (type_of(record), detail))) if is_real else status,
        "directness": directness,
        "cancelled": _is_cancelled(record),
        "updated": _last_version_time(situation),
        "version": _version(situation) * _MOST_RECORD_VERSIONS + _version(record),
        "published": situation.getparent().findtext("{*}publicationTime"),
    }


def _rank(record: Element) -> tuple[bool, bool, int]:
    """A cancelled crash stands for its situation, unless another record still tells of a vehicle."""
    directness, stands = _directness(record), not _is_cancelled(record)
    return directness > _CONSEQUENCE and stands, directness > _NONE, 2 * directness + stands


def _directness(record: Element) -> int:
    kind, cause = type_of(record), text_of(record, "causeType")
    if kind == "Accident":
        return _CRASH
    if kind == "VehicleObstruction" or cause == "vehicleObstruction":
        obstruction = text_of(record, "vehicleObstructionType")
        if _STOPPED.match(obstruction) if obstruction else kind == "VehicleObstruction":
            return _STOPPED_VEHICLE if kind == "VehicleObstruction" else _CONSEQUENCE
    return _CONSEQUENCE if cause == "accident" else _NONE


def _is_cancelled(record: Element) -> bool:
    """`cancel` says that what was sent was wrong. `end` only says that the road is clear."""
    return text_of(record, "cancel") in TRUE


def _last_version_time(situation: Element) -> str | None:
    stamps = []
    for element in situation.iter("{*}situationVersionTime", "{*}situationRecordVersionTime"):
        with suppress(ValueError, OverflowError):
            text = (element.text or "").strip()
            stamps.append((datetime.fromisoformat(text).timestamp(), text))
    return max(stamps)[1] if stamps else None


def _version(element: Element) -> int:
    version = element.get("version") or ""
    return int(version) if re.fullmatch("[0-9]{1,12}", version) else 0


def _tmc_code(record: Element) -> str | None:
    """An ALERT-C location, spelled as TMC networks name the segment that leads up to it: 617+00992."""
    country, table = (
        text_of(record, "alertCLocationCountryCode"),
        text_of(record, "alertCLocationTableNumber"),
    )
    location = text_of(record, "specificLocation")
    sign = {"positive": "+", "negative": "-"}.get(text_of(record, "alertCDirectionCoded") or "")
    return f"{country}{table:0>2}{sign}{location:0>5}" if country and table and sign and location else None
