"""The table of measurement sites, which serves as `--detectors`."""

from collections.abc import Iterator

from monitor.tabular.formats.nested import Record
from monitor.tabular.formats.xml_stream import Element
from monitor.tabular.layout import Layout
from monitor.tabular.publishers.datex.elements import PLACE_KEYS, place_of, text_of

PUBLICATIONS = ("MeasurementSiteTablePublication",)
TAGS = ("measurementSiteRecord", "measurementSite")
KEYS = ("detector_id", *PLACE_KEYS, "lane_type", "route", "kilometre")
LAYOUT = Layout("DATEX II", holds="detectors")


def rows_of(site: Element) -> Iterator[Record]:
    place = place_of(site)
    metres = text_of(site, "distanceAlong") or ""
    yield place | {
        "detector_id": site.get("id"),
        "direction": place["direction"] or text_of(site, "directionRelativeAtPoint", "directionAtPoint"),
        "lane_type": text_of(site, "carriageway"),
        "route": text_of(site, "roadNumber"),
        "kilometre": float(metres) / 1000 if metres.replace(".", "", 1).isdecimal() else None,
    }
