"""PORTAL, the archive of Portland's loop detectors. Its speeds are by lane, so they need `--detectors`."""

from dataclasses import replace

from monitor.tabular.layout import Layout, number

_PORTAL = Layout(
    "PORTAL", speed_unit="mph", zone="America/Los_Angeles", date_order="mdy", zero_is_missing=True
)

LAYOUTS = [
    replace(
        _PORTAL,
        signs=["detectorid", "starttime", "dqflags"],
        # 2 is good and 3 suspect. The others are inhibited, disabled or failed.
        unmeasured={"PORTAL marks as from a failed detector": number("status").is_in([0.0, 1.0, 4.0, 5.0])},
    ),
    replace(_PORTAL, signs=["detectorid", "starttime", "countreadings"]),
    replace(
        _PORTAL,
        signs=["stationid", "highwayid", "milepost", "locationtext"],
        fields={"length_mi": "length", "name": "locationtext"},
    ),
]
