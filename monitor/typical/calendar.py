"""Divides local time into slots: the half hours of a working day, and the hours of the weekend."""

from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from monitor.minutes import time_of

DAY_MINUTES = 24 * 60
# A weekend has fewer days to learn from, and no sharp rush hours.
SLOTS_BY_KIND = {"a working day": range(48), "a Saturday": range(48, 72), "a Sunday": range(72, 96)}
SLOTS = 96

Numbers = NDArray[np.int64]

_WORKING_DAY, _SATURDAY, _SUNDAY = SLOTS_BY_KIND.values()
# 1970-01-01 was a Thursday.
_WEEK = [_WORKING_DAY, _WORKING_DAY, _SATURDAY, _SUNDAY, _WORKING_DAY, _WORKING_DAY, _WORKING_DAY]
_FIRST_SLOT = np.array([slots.start for slots in _WEEK])
_SLOT_MINUTES = np.array([DAY_MINUTES // len(slots) for slots in _WEEK])
# Clocks change on the quarter hour, so one look-up serves all its minutes.
_OFFSET_STEP_MINUTES = 15


def local_minutes(minutes: Numbers, zone: ZoneInfo) -> Numbers:
    """What the zone's clocks showed, in minutes since they showed 1970-01-01 00:00."""
    steps, step_of = np.unique(minutes // _OFFSET_STEP_MINUTES, return_inverse=True)
    offsets = (time_of(step * _OFFSET_STEP_MINUTES).astimezone(zone).utcoffset() for step in steps.tolist())
    local: Numbers = minutes + np.array([o.total_seconds() // 60 if o else 0 for o in offsets], int)[step_of]
    return local


def slot_minutes(local: Numbers) -> Numbers:
    """The length of the slot that each of these local minutes is in."""
    minutes: Numbers = _SLOT_MINUTES[local // DAY_MINUTES % 7]
    return minutes


def slot_of(local: Numbers) -> Numbers:
    slots: Numbers = _FIRST_SLOT[local // DAY_MINUTES % 7] + local % DAY_MINUTES // slot_minutes(local)
    return slots
