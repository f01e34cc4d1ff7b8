"""The minutes that a queue adds to the drive along a road, and along its worst path.

Speeds are averaged geometrically. Their plain mean makes too little of the minutes in which traffic stood,
and the mean of their travel times too much.
"""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.arrival.queue.connection import Queued
from monitor.arrival.road.road import Road
from monitor.network import Network

_MINUTES_PER_M_AT_1_KMH = 0.06
# A probe that stands for a whole minute would otherwise never arrive.
_SLOWEST_KMH = 2
# Single readings in a queue swing between standing and rolling.
_RECENT_MINUTES = 4
_SHORT_ROAD_M = 200
_FOR_EVER = 1e6


def extra_minutes_in(road: Road, network: Network, spans: list[tuple[int, int]]) -> float | None:
    """Over these spans of minutes."""
    readings = [kmh for first, until in spans for kmh in _readings(road, first, until)]
    return _extra_minutes(road, network, readings, (spans[0][0] + spans[-1][1]) // 2)


def extra_minutes_now(queued: Queued, network: Network, until: int) -> float | None:
    """From the latest readings in the queue. A gap in them does not make the road cheap."""
    road, spell, ahead = queued.road, queued.spell, queued.downstream
    readings = (
        _readings(road, max(spell.start, until - _RECENT_MINUTES), until)
        or _readings(road, spell.start, min(spell.end, until))[-1:]
    )
    if until - spell.start <= _RECENT_MINUTES and readings:
        # The queue is still filling the road, whose speed is on its way down to that of the road ahead.
        readings = readings[-1:]
        if ahead and (inside := _readings(ahead.road, until - _RECENT_MINUTES, until)):
            readings.append(min(_mean(inside), readings[0]))
    return _extra_minutes(road, network, readings, until - 1)


def along_worst_path(queue: Collection[Queued], by_road: Mapping[str, float | None]) -> float | None:
    """The most that a driver loses if the queue stays as it is; None if no cost is known.

    A road that the queue crossed unseen is taken to be as slow as the next one behind it.
    """
    known = {segment_id: minutes for segment_id, minutes in by_road.items() if minutes is not None}
    if not known:
        return None
    for queued in queue:
        for segment_id, share in queued.crossed_shares.items():
            known.setdefault(segment_id, share * known.get(queued.segment_id, 0))
    return round(max(sum([known.get(segment_id, 0) for segment_id in queued.path]) for queued in queue), 1)


def most_lost(
    arrivals: Sequence[Queued], by_road: Mapping[str, float | None], network: Network, until: int
) -> float | None:
    """The most that a driver lost, in hindsight; None if no cost is known.

    It is less than the sum of the roads, since the head often clears before those at the tail get there.
    """
    entries = np.arange(until, dtype=np.float64)
    lost_from: dict[str, NDArray[np.float64]] = {}
    for queued in sorted(arrivals, key=lambda queued: len(queued.path)):
        extra, length_m = by_road[queued.segment_id], network.length_m(queued.segment_id)
        if extra is None or not length_m or queued.segment_id in lost_from:
            continue
        stretch = 1 + sum(share for other, share in queued.crossed_shares.items() if other not in by_road)
        extra, length_m = stretch * extra, stretch * length_m
        free = length_m * _MINUTES_PER_M_AT_1_KMH / queued.road.usual.usual_kmh
        spells = [other.spell for other in arrivals if other.road is queued.road]
        exits = _exits(entries, free, extra, [(s.start, s.end if s.over else _FOR_EVER) for s in spells])
        ahead = next((lost_from[i] for i in reversed(queued.path) if i in lost_from), np.zeros(until))
        lost_from[queued.segment_id] = exits - entries - free + np.interp(exits, entries, ahead)
    return max((round(abs(float(lost.max())), 1) for lost in lost_from.values()), default=None)


def _exits(
    entries: NDArray[np.float64], free: float, extra: float, spans: Sequence[tuple[float, float]]
) -> NDArray[np.float64]:
    """When drivers leave a road that takes `free` minutes, and `extra` more during the spans."""
    changes = np.maximum.accumulate([-1, *(edge for span in sorted(spans) for edge in span), _FOR_EVER])
    minutes_a_length = free + extra * (np.arange(len(changes) - 1) % 2)
    lengths_driven = np.concatenate([[0], np.cumsum(np.diff(changes) / minutes_a_length)])
    at_entry = np.interp(entries, changes, lengths_driven)
    return np.asarray(np.interp(at_entry + 1, lengths_driven, changes))


def _readings(road: Road, first: int, until: int) -> list[float]:
    speeds = road.series.kmh[max(first, 0) : until].tolist()
    return [kmh if kmh > _SLOWEST_KMH else _SLOWEST_KMH for kmh in speeds if kmh == kmh]


def _mean(readings: list[float]) -> float:
    return math.exp(sum(map(math.log, readings)) / len(readings))


def _extra_minutes(road: Road, network: Network, readings: list[float], minute: int) -> float | None:
    """Against the road's typical speed in that minute, or else its usual one before the accident."""
    length_m = network.length_m(road.segment_id)
    if length_m is None or not readings:
        return None
    usual = road.typical_kmh(minute) or road.usual.usual_kmh
    # A short road's cost stands for the unmeasured road beside it too, so it must not be rounded away.
    digits = 1 + (length_m < _SHORT_ROAD_M) + (length_m < _SHORT_ROAD_M / 10)
    return round(max(length_m * _MINUTES_PER_M_AT_1_KMH * (1 / _mean(readings) - 1 / usual), 0.0), digits)
