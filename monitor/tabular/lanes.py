"""Finds the columns of a table that has a speed for each lane."""

import re
from collections import defaultdict

from monitor.tabular.columns import SPEED_FIELDS, plain
from monitor.tabular.table import Column, Table

# Without a word for "lane" only one digit counts: speed85 is a percentile.
_LANE = re.compile(r"(?:lane|ln|spur|^l)(\d\d?)|(?<!\d)(\d)(?!\d)")


def lane_columns(table: Table) -> list[dict[str, Column]]:
    """Each lane's `speed`, and its `volume` and `occupancy` where the table has them."""
    lanes: dict[int, dict[str, Column]] = defaultdict(dict)
    says_lane = False
    for position, name in enumerate(table.columns[:200]):
        if match := _LANE.search(plain(name)):
            field = table.reading.names.field_of(_LANE.sub("", plain(name), count=1))
            if field in (*SPEED_FIELDS, "volume", "occupancy"):
                role = "speed" if field in SPEED_FIELDS else field
                lanes[int(match[1] or match[2])].setdefault(role, Column(field, position))
                says_lane |= bool(match[1])
    numbers = sorted(number for number, columns in lanes.items() if "speed" in columns)
    # Bare numbers may also be those of segments, in a table with a column for each.
    if not says_lane and not (numbers[:2] in ([0, 1], [1, 2]) and table.has("segment_id", "id")):
        return []
    return [lanes[number] for number in numbers]
