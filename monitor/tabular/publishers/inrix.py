"""INRIX's own downloads. Their names carry the units, and a column has the time in UTC."""

from monitor.tabular.layout import Layout, number

LAYOUTS = [
    Layout(
        "INRIX",
        signs=["Segment ID", "Pct Score30"],
        # The share of the interval that had live data.
        unmeasured={"INRIX filled from history": number("Pct Score30") == 0},
    )
]
