"""Caltrans PeMS: the Data Clearinghouse's files, of which only the station metadata has a header."""

from dataclasses import replace

import polars as pl

from monitor.tabular.layout import Layout, number

# A loop that cannot measure speed writes 0.
_PEMS = Layout("PeMS", speed_unit="mph", zone="America/Los_Angeles", date_order="mdy", zero_is_missing=True)

_TIME = r"\d\d?/\d\d?/\d{4} \d\d?:\d\d(:\d\d)?"
_LANES = range(1, 9)
_CRASH = r"(?i)collision|hit and run|fatal|car fire|spinout|sig ?alert|disabled|stalled|^(1179|118[0-3])"

LAYOUTS = [
    replace(
        _PEMS,
        signs=["ID", "Fwy", "Dir", "Abs_PM"],
        fields={"segment_id": "ID", "length_mi": "Length"},
    ),
    # Every 30 seconds.
    replace(
        _PEMS,
        first_row=rf"{_TIME},\d+(,-?[\d.]*){{24}}",
        header=[
            *("timestamp", "station_id"),
            *(f"lane{lane}_{value}" for lane in _LANES for value in ("flow", "occupancy", "speed")),
        ],
    ),
    # Every 5 minutes. The lanes' own columns follow, and add nothing to the station's.
    replace(
        _PEMS,
        first_row=rf"{_TIME},\d+,\d+,\d+,[NSEW],[A-Z]{{2}}(,-?[\d.]*){{6,46}}",
        header=[
            *("timestamp", "station_id", "district", "freeway", "direction", "lane_type", "station_length"),
            *("samples", "percent_observed", "flow", "occupancy", "speed"),
            *(f"lane_value_{position}" for position in range(5 * len(_LANES))),
        ],
        unmeasured={"PeMS imputed": number("percent_observed") == 0},
    ),
    # The Highway Patrol's incidents.
    replace(
        _PEMS,
        first_row=rf"\d+,[A-Z]{{2,6}},\w*,{_TIME}(,[^,]*){{16}}",
        header=[
            *(
                "incident_id",
                "centre",
                "log_number",
                "timestamp",
                "category",
                "description",
                "area",
                "zoom_map",
            ),
            *("map_cell", "latitude", "longitude", "district", "county", "city", "freeway", "direction"),
            *("state_pm", "abs_pm", "severity", "duration"),
        ],
        is_accident=pl.col("category").str.contains(_CRASH),
    ),
    # The same, as the web site's report exports them.
    replace(
        _PEMS,
        signs=["Incident Id", "Start Time", "Freeway", "Abs PM", "Description"],
        fields={"category": "Description", "description": "Location"},
        is_accident=pl.col("Description").str.contains(_CRASH),
    ),
]
