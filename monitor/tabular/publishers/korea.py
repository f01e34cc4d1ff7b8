"""The open API of Korea's National Transport Information Center (ITS), in JSON or XML."""

import polars as pl

from monitor.tabular.layout import Layout

LAYOUTS = [
    Layout(
        "Korea ITS",
        signs=["eventType", "eventDetailType", "startDate", "coordX"],
        holds="accidents",
        fields={"timestamp": "startDate", "description": "message"},
        zone="Asia/Seoul",
        event_kind=["eventType", "eventDetailType"],
        # A crash (사고), or among the other incidents (기타돌발) a crash or a breakdown (고장).
        is_accident=pl.col("eventType").str.contains("사고")
        | (
            pl.col("eventType").str.contains("기타")
            & pl.col("eventDetailType").str.contains("사고|고장|차량.?화재")
        ),
    ),
    Layout(
        "Korea ITS",
        signs=["linkId", "roadDrcType", "speed", "createdDate"],
        # `totalCount` counts the reply's records, and no vehicles.
        fields={"volume": None},
        speed_unit="kmh",
        zone="Asia/Seoul",
    ),
]
