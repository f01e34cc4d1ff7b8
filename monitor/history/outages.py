"""Tells an outage that is written as speeds of 0 from a standstill.

A queue reaches its roads one after another. When many moving roads read exactly 0 in the same minute, their
detectors have failed, and each one's zeros are missing speeds until it reads something else.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.history.speed_history import SpeedHistory
from monitor.speeds import STEPS_PER_KMH, Speeds

Flags = NDArray[np.bool_]

_MOVING_KMH = 20
# Of a short road nearly all segments must fall. Of a large network a region is enough.
_FEWEST, _SHARE_OF_A_ROAD = 3, 2 / 3
_REGION, _SHARE_OF_A_NETWORK = 12, 1 / 10


def in_outage(speeds: Speeds, before: Speeds, were_out: Flags) -> Flags:
    """Which of one minute's speeds belong to an outage. Each array has an entry for each segment that has a
    reading in that minute: its km/h, its last km/h before (NaN if none), and what this gave for that one."""
    is_zero = speeds == 0
    begins = _is_outage(np.count_nonzero(is_zero & ~(before < _MOVING_KMH)), len(speeds))
    out: Flags = is_zero & (were_out | (begins & (before != 0)))
    return out


def outage_readings(speeds: SpeedHistory) -> Flags | None:
    """`in_outage` for all readings of a history at once, in their order there. None if there is no outage."""
    offsets, minutes, steps = speeds.arrays()
    zeros = np.flatnonzero(steps == 0)
    is_first = np.isin(zeros, offsets)
    before = np.where(is_first, np.inf, steps[zeros - 1] / STEPS_PER_KMH)
    fall_minutes, falls = np.unique(minutes[zeros[before >= _MOVING_KMH]], return_counts=True)
    fall_minutes, falls = fall_minutes[falls >= _FEWEST], falls[falls >= _FEWEST]
    if not len(falls):
        return None
    reporting = np.unique(minutes[np.isin(minutes, fall_minutes)], return_counts=True)[1]
    if not len(beginnings := fall_minutes[_is_outage(falls, reporting)]):
        return None
    starts_a_run = before != 0
    out = np.zeros(len(steps), np.bool_)
    out[zeros] = np.isin(minutes[zeros[starts_a_run]], beginnings)[starts_a_run.cumsum() - 1]
    return out


def _is_outage(falls: ArrayLike, reporting: ArrayLike) -> Flags:
    region = np.maximum(_REGION, np.multiply(reporting, _SHARE_OF_A_NETWORK))
    enough: Flags = np.greater_equal(
        falls, np.clip(np.multiply(reporting, _SHARE_OF_A_ROAD), _FEWEST, region)
    )
    return enough
