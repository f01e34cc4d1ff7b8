"""Finds texts, types, times and places in the elements of DATEX II, whichever its version."""

from monitor.tabular.cells.projection import gml_position
from monitor.tabular.formats.nested import Record
from monitor.tabular.formats.xml_stream import Element

PLACE_KEYS = ("longitude", "latitude", "bearing", "direction")
TRUE = ("true", "1")


def type_of(element: Element) -> str:
    named = element.get("{http://www.w3.org/2001/XMLSchema-instance}type") or element.get("type") or ""
    return named.rpartition(":")[2]


def first(element: Element, *names: str) -> Element:
    return next(element.iter(*(f"{{*}}{name}" for name in names)), None)


def text_of(element: Element, *names: str) -> str | None:
    """The first text in the first such element; version 3 wraps many that version 2 has bare."""
    found = first(element, *names)
    return None if found is None else next((text.strip() for text in found.itertext() if text.strip()), None)


def time_of(element: Element, name: str) -> str | None:
    found = first(element, name)
    if found is None:
        return None
    return text_of(found, "timeValue", "startOfPeriod") or (found.text or "").strip()


def place_of(element: Element) -> Record:
    shown = first(element, "locationForDisplay", "coordinatesForDisplay")
    point = element if shown is None else shown
    longitude, latitude = text_of(point, "longitude"), text_of(point, "latitude")
    if latitude is None and (line := first(element, "posList")) is not None:
        longitude, latitude = gml_position(line.text or "", line.getparent().get("srsName"))
    direction = text_of(
        element, "measurementSide", "tpegDirection", "directionBoundAtPoint", "directionBoundOnLinearSection"
    )
    return dict(zip(PLACE_KEYS, (longitude, latitude, text_of(element, "bearing"), direction), strict=True))
