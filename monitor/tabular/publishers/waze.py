"""The alerts of Waze's partner feed, in JSON or GeoRSS. `magvar` is the heading of whoever reported one."""

from dataclasses import replace

import polars as pl

from monitor.tabular.formats.nested import KeyPath, Record
from monitor.tabular.layout import Layout

_FIELDS = {"event_id": "uuid", "bearing": "magvar", "description": "reportDescription", "segment_id": None}
_WAZE = Layout(
    "Waze",
    zero_is_missing=True,
    event_kind=["type", "subtype"],
    is_accident=(pl.col("type") == "ACCIDENT") | (pl.col("subtype") == "HAZARD_ON_ROAD_CAR_STOPPED"),
)

LAYOUTS = [
    replace(_WAZE, signs=["uuid", "type", "pubMillis"], fields=_FIELDS | {"timestamp": "pubMillis"}),
    replace(
        _WAZE,
        signs=["uuid", "type", "pubDate"],
        fields=_FIELDS | {"timestamp": "pubDate", "position": "point"},
    ),
]


def records_in(document: Record) -> KeyPath | None:
    """The feed lists jams as well, and leaves `alerts` out when there are none."""
    is_waze = "startTimeMillis" in document or {"alerts", "jams"} <= document.keys()
    return ("alerts",) if is_waze else None
