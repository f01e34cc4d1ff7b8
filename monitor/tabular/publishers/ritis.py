"""RITIS probe exports, by TMC or by XD segment. The zone of each segment is in a table of its own."""

from monitor.tabular.layout import Layout, number

SEGMENT_TABLES = ("tmc_identification", "xd_identification")

LAYOUTS = [
    Layout(
        "RITIS",
        signs=["measurement_tstamp"],
        speed_unit="mph",
        zones_in_segment_table=True,
        unmeasured={
            # INRIX scores 30 for live data, 20 for history and 10 for the reference speed.
            "INRIX filled from history": number("confidence_score") <= 20,
            # HERE gives over 0.7 to live data, over 0.5 to history, and less to the speed limit.
            "HERE filled from history": number("confidence") <= 0.7,
        },
    ),
    Layout("RITIS", signs=["xd", "end_latitude"], fields={"direction": "bearing"}),
]
