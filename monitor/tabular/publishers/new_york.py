"""New York City's link speeds. A link without data has the status -101, which any table may use."""

from monitor.tabular.layout import Layout

LAYOUTS = [
    Layout(
        "NYC DOT",
        signs=["DataAsOf", "linkId", "TravelTime"],
        speed_unit="mph",
        zone="America/New_York",
        date_order="mdy",
    )
]
