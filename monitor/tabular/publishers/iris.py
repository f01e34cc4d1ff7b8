"""The XML of IRIS, the traffic management system of Minnesota and other states."""

import polars as pl

from monitor.tabular.layout import Layout

LAYOUTS = [
    Layout("IRIS", signs=["sensor", "occ", "period", "time_stamp"], speed_unit="mph"),
    Layout(
        "IRIS",
        signs=["name", "event_type", "event_date", "cleared"],
        # An edit makes a new incident, with a new name and the time of the edit.
        fields={"event_id": "name", "timestamp": "event_date", "updated": "event_date"},
        original_id="replaces",
        is_accident=pl.col("event_type").str.contains("CRASH|STALL"),
    ),
]
