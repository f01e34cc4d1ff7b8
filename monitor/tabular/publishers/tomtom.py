"""TomTom's incident details. An incident's line runs with the traffic it holds up, and ends at its cause."""

import polars as pl

from monitor.tabular.layout import Layout

# 1 is an accident and 14 a broken-down vehicle. The others are jams, closures, works and weather.
_CRASH = r"(?i)(^|;)(14?(\.0)?|accident|broken.?down.?vehicle)($|;)"

LAYOUTS = [
    Layout(
        "TomTom",
        signs=["iconCategory"],
        holds="accidents",
        fields={"event_id": "id", "category": None, "description": "events_description", "segment_id": None},
        event_kind=["iconCategory"],
        is_accident=pl.col("iconCategory").str.contains(_CRASH)
        | pl.col("events_iconCategory").str.contains(_CRASH),
        is_at_line_end=True,
    )
]
