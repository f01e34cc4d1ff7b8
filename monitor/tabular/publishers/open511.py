"""Open511 event lists, in JSON or XML. An event's `updated` moves with every edit, so `created` counts."""

import polars as pl

from monitor.tabular.layout import Layout

LAYOUTS = [
    Layout(
        "Open511",
        signs=["id", "event_type", "headline", "created"],
        fields={"event_id": "id", "timestamp": "created", "description": "headline", "segment_id": None},
        is_accident=pl.col("event_type").str.to_uppercase() == "INCIDENT",
    )
]
