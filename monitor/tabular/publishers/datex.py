"""DATEX II, versions 2 and 3: measured speeds, the table of their sites, and accidents from situations."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import polars as pl

from monitor.tabular.containers.sources import Source
from monitor.tabular.formats.nested import Record
from monitor.tabular.formats.records import table_of_records
from monitor.tabular.formats.xml_stream import Element, name_of, xml_elements
from monitor.tabular.layout import Layout, number
from monitor.tabular.reading import Reading
from monitor.tabular.table import Table, UnfitTableError

_ACCIDENTS = ("Accident", "VehicleObstruction")
_PLACE = ("longitude", "latitude", "bearing", "direction")
_LAYOUT = Layout(
    "DATEX II",
    unmeasured={
        "the publisher marks as faulty": pl.col("dataError").is_in(["true", "1"]),
        "rest on no vehicle": number("inputs") == 0,
    },
    is_accident=pl.col("category").is_in(_ACCIDENTS),
)


def read_datex(source: Source, reading: Reading, start: Element) -> list[Table]:
    """No table if the document is not DATEX II. It may lie in a SOAP envelope."""
    payload = next((e for e in start.iter("{*}payloadPublication", "{*}payload") if _type(e)), None)
    if payload is None or not _type(payload).endswith("Publication"):
        return []
    if _type(payload) not in _PUBLICATIONS:
        raise UnfitTableError(
            f"{source} is a DATEX II {_type(payload)}, which has no speeds, sites or accidents"
        )
    names, rows_of, keys = _PUBLICATIONS[_type(payload)]
    if rows_of is _speeds:
        rows_of = partial(_speeds, default_time=_time(payload, "timeDefault"))

    def records() -> Iterator[Record]:
        for element in xml_elements(source, reading, *names):
            yield from rows_of(element)

    return [replace(table_of_records(records, source, reading, keys), layout=_LAYOUT)]


def _speeds(site: Element, default_time: str | None = None) -> Iterator[Record]:
    """A row for each lane and class of vehicle. Their flows come in the same order as their speeds."""
    reference = _first(site, "measurementSiteReference", "predefinedLocationReference")
    if reference is None or _text(site, "forecast") == "true":
        return
    time = _time(site, "measurementTimeDefault") or default_time
    has_own_times = _first(site, "measurementOrCalculationTime") is not None
    speeds = list(site.iter("{*}averageVehicleSpeed"))
    flows = [flow.text for flow in site.iter("{*}vehicleFlowRate")]
    inputs = [speed.get("numberOfInputValuesUsed") for speed in speeds]
    volumes = flows if None in inputs and len(flows) == len(speeds) else inputs
    for speed, used, volume in zip(speeds, inputs, volumes, strict=True):
        values = {name_of(child): child.text for child in speed}
        yield {
            "segment_id": reference.get("id") or reference.text,
            "timestamp": (has_own_times and _time(speed.getparent(), "measurementOrCalculationTime")) or time,
            "speed_kmh": values.get("speed"),
            "volume": volume,
            "inputs": used,
            "dataError": values.get("dataError"),
        }


def _sites(site: Element) -> Iterator[Record]:
    place = _place(site)
    metres = _text(site, "distanceAlong") or ""
    yield place | {
        "detector_id": site.get("id"),
        "direction": place["direction"] or _text(site, "directionRelativeAtPoint", "directionAtPoint"),
        "lane_type": _text(site, "carriageway"),
        "route": _text(site, "roadNumber"),
        "kilometre": float(metres) / 1000 if metres.replace(".", "", 1).isdecimal() else None,
    }


def _events(situation: Element) -> Iterator[Record]:
    """A situation is one event: its records tell of the crash, its queue and the lanes that it shuts."""
    records = list(situation.iter("{*}situationRecord"))
    if not records:
        return
    record = min(
        records, key=lambda r: _ACCIDENTS.index(_type(r)) if _type(r) in _ACCIDENTS else len(_ACCIDENTS)
    )
    status, place = _text(situation, "informationStatus") or "real", _place(record)
    yield place | {
        "event_id": situation.get("id"),
        "timestamp": _text(record, "overallStartTime") or _text(record, "situationRecordCreationTime"),
        "segment_id": None if place["latitude"] else _tmc_code(record),
        "category": _type(record) if status == "real" else status,
        "description": _text(record, "generalPublicComment"),
    }


def _place(element: Element) -> Record:
    shown = _first(element, "locationForDisplay", "coordinatesForDisplay")
    point = element if shown is None else shown
    latitude, longitude = _text(point, "latitude"), _text(point, "longitude")
    if latitude is None and len(line := (_text(element, "posList") or "").split()) >= 2:
        latitude, longitude = line[:2]
    direction = _text(
        element, "measurementSide", "tpegDirection", "directionBoundAtPoint", "directionBoundOnLinearSection"
    )
    return dict(zip(_PLACE, (longitude, latitude, _text(element, "bearing"), direction), strict=True))


def _tmc_code(record: Element) -> str | None:
    """An ALERT-C location, spelled as TMC networks name the segment that leads up to it: 617+00992."""
    country, table = _text(record, "alertCLocationCountryCode"), _text(record, "alertCLocationTableNumber")
    location = _text(record, "specificLocation")
    sign = {"positive": "+", "negative": "-"}.get(_text(record, "alertCDirectionCoded") or "")
    return f"{country}{table:0>2}{sign}{location:0>5}" if country and table and sign and location else None


def _type(element: Element) -> str:
    named = element.get("{http://www.w3.org/2001/XMLSchema-instance}type") or element.get("type") or ""
    return named.rpartition(":")[2]


def _first(element: Element, *names: str) -> Element:
    return next(element.iter(*(f"{{*}}{name}" for name in names)), None)


def _text(element: Element, *names: str) -> str | None:
    """The first text in the first such element; version 3 wraps many that version 2 has bare."""
    found = _first(element, *names)
    return None if found is None else next((text.strip() for text in found.itertext() if text.strip()), None)


def _time(element: Element, name: str) -> str | None:
    found = _first(element, name)
    return None if found is None else _text(found, "timeValue", "startOfPeriod") or (found.text or "").strip()


_SPEED_KEYS = ("segment_id", "timestamp", "speed_kmh", "volume", "inputs", "dataError")
_PUBLICATIONS: dict[str, tuple[tuple[str, ...], Callable[[Element], Iterator[Record]], tuple[str, ...]]] = {
    "MeasuredDataPublication": (("siteMeasurements",), _speeds, _SPEED_KEYS),
    "ElaboratedDataPublication": (("elaboratedData", "physicalQuantity"), _speeds, _SPEED_KEYS),
    "MeasurementSiteTablePublication": (
        ("measurementSiteRecord", "measurementSite"),
        _sites,
        ("detector_id", *_PLACE, "lane_type", "route", "kilometre"),
    ),
    "SituationPublication": (
        ("situation",),
        _events,
        ("event_id", "timestamp", "segment_id", *_PLACE, "category", "description"),
    ),
}
