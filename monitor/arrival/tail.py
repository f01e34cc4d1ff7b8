"""How far and how fast the tail of the queue has moved, and when it will get to the next roads."""

from collections.abc import Callable, Iterator

from monitor.arrival.connection import Queued
from monitor.network import Network

_KMH_PER_M_PER_MINUTE = 0.06
# Until the tail has been timed over some distance, a forecast leans on a typical speed.
_TYPICAL_M_PER_MINUTE = 70.0
_TYPICAL_WEIGHT_M = 100.0
_RECENT_ROADS = 4


def _metres(network: Network, segment_ids: tuple[str, ...]) -> float | None:
    total = 0.0
    for segment_id in segment_ids:
        if (length := network.length_m(segment_id)) is None:
            return None
        total += length
    return total


def queue_lengths(network: Network, reached: list[Queued]) -> dict[Queued, float]:
    """Metres from the head of the accident road to the far end of each road; none if a length is unknown."""
    lengths = {queued: metres for queued in reached if (metres := _metres(network, queued.path)) is not None}
    return lengths if len(lengths) == len(reached) else {}


def tail_speed_kmh(network: Network, queued: Queued) -> float | None:
    """The mean speed from the accident road to this one. A road is reached when the tail enters it."""
    crossed, minutes = _run(queued, len(queued.path))
    distance = _metres(network, crossed)
    if not distance or minutes <= 0:
        return None
    return round(distance / minutes * _KMH_PER_M_PER_MINUTE, 1)


def forecast(network: Network, queued: Queued, hops: int) -> Iterator[tuple[str, int]]:
    """The roads up to `hops` further upstream, nearest first, and the minute at which each is due."""
    minutes_across = _pace(network, queued)
    seen, due = set(), [(queued.path, float(queued.minute))]
    for _ in range(hops):
        ahead = []
        for path, entered in due:
            if (crossing := minutes_across(path[-1])) is None:
                continue
            for segment_id in network.next_roads(path):
                if segment_id not in seen:
                    seen.add(segment_id)
                    ahead.append(((*path, segment_id), entered + crossing))
                    yield segment_id, round(entered + crossing)
        due = ahead


def _pace(network: Network, queued: Queued) -> Callable[[str], float | None]:
    """Minutes that the tail needs for a road: by its length, or else as many as for the last roads."""
    crossed, minutes = _run(queued, _RECENT_ROADS)
    distance = _metres(network, crossed)

    def minutes_across(segment_id: str) -> float | None:
        length = network.length_m(segment_id)
        if length is None or distance is None:
            return minutes / len(crossed) if crossed else None
        typical_minutes = _TYPICAL_WEIGHT_M / _TYPICAL_M_PER_MINUTE
        return length * (minutes + typical_minutes) / (distance + _TYPICAL_WEIGHT_M)

    return minutes_across


def _run(queued: Queued, steps: int) -> tuple[tuple[str, ...], int]:
    """The roads that the tail crossed in its last steps, and the minutes that this took."""
    since = queued
    for _ in range(steps):
        since = since.downstream or since
    return queued.path[len(since.path) - 1 : -1], max(queued.minute - since.minute, 0)
