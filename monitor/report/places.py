"""Where accidents and roads lie, as (longitude, latitude), as far as that is known."""

from monitor.messages.result import LocatedAccident
from monitor.network import Network

Position = tuple[float, float]

_DECIMALS = 6  # about ten centimetres


def line_of(segment_id: str | None, network: Network | None) -> list[Position] | None:
    if network is None or segment_id is None or segment_id not in network:
        return None
    line = network.coordinates(segment_id)
    return [(round(x, _DECIMALS), round(y, _DECIMALS)) for x, y in line] if line else None


def accident_position(accident: LocatedAccident, network: Network | None) -> Position | None:
    """The reported coordinates, unless the queue's head was elsewhere; else the accident road's middle."""
    line = line_of(accident.segment_id, network)
    return position_on(line, accident.longitude, accident.latitude, accident.located_by == "queue_head")


def position_on(
    line: list[Position] | None, longitude: float | None, latitude: float | None, has_moved: bool
) -> Position | None:
    """The coordinates, unless the accident `has_moved` from there to this line; else the line's middle."""
    if longitude is not None and latitude is not None and not (has_moved and line):
        return longitude, latitude
    if line is None:
        return None
    (x0, y0), (x1, y1) = line[(len(line) - 1) // 2], line[len(line) // 2]
    if abs(x1 - x0) > 180:  # the mean of two longitudes across the antimeridian is half a world away
        return x0, y0
    return round((x0 + x1) / 2, _DECIMALS), round((y0 + y1) / 2, _DECIMALS)
