"""Weighs whether a segment is the head of an incident's queue, for many segments at once.

These are the signs by which the head of a reported queue is found, in the same measure of slowness: a deep
fall that stays, with free traffic beyond, where that is not usual. With no report to go by and only minutes
to tell in, they also ask whether the jam is new and whether anything moves beyond it, as a wave would.
"""

from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from monitor.arrival.road.baseline import jam_level, slowness_of
from monitor.arrival.road.road import DAILY_SHIFT_MINUTES, OPEN_ROAD_KMH, slowest_daily_kmh
from monitor.speeds import Speeds
from monitor.suspects.surroundings import (
    BEHIND,
    FAR_BEHIND,
    FOURTH,
    HERE,
    HOUR,
    NEXT,
    SECOND,
    THIRD,
    LastHour,
    Surroundings,
)
from monitor.typical import TypicalSpeeds

Floats = NDArray[np.float64]
Value = TypeVar("Value", float, Floats)

# Speed limits along one road differ by up to this share. A road that was slower still was in a jam.
_LIMIT_SHARE = 0.75
_USUAL_STRETCH_MINUTES = 10
# Slowness counts up to that of a standstill, so that one detector that drops to nothing cannot decide.
_DEEPEST = 2.5
# A road is clearly slowed from this slowness on, and is in a queue from 1.
_SLOWED = 0.4
_CYCLES_MINUTES = 6
_NO_ROAD = np.full(HOUR, np.nan)


class Signs(NamedTuple, Generic[Value]):
    """What the last half hour shows at a place. Speeds count by `Baseline.slowness`."""

    base: Value
    fall: Value
    fall_has_lasted: Value
    sharp_head: Value
    reaches_back: Value
    was_slow_behind: Value
    was_slow_here: Value
    was_slow_beyond: Value
    clears_beyond: Value
    slows_beyond: Value
    no_typical: Value
    usually_slow: Value
    usual_head: Value


# Log odds for each unit of a sign; `benchmarks.accuracy.suspects` fits and checks them. The speeds of
# that fit are smoothed along the road and show no `sharp_head`, which therefore counts as much as the `fall`.
# `base` and `no_typical` are set to the rate of false alarms that the manual gives.
WEIGHTS = Signs(
    base=-6.58,
    fall=2.76,
    fall_has_lasted=0.67,
    sharp_head=2.76,
    reaches_back=1.07,
    was_slow_behind=-1.04,
    was_slow_here=-0.31,
    was_slow_beyond=-0.9,
    clears_beyond=-4.78,
    slows_beyond=-1.57,
    no_typical=-0.73,
    usually_slow=-0.27,
    usual_head=-1.02,
)


def log_odds(signs: Signs[Floats], weights: Sequence[float]) -> Floats:
    """Rounded, so that no processor's last bit decides."""
    return np.round(sum(weight * sign for weight, sign in zip(weights, signs, strict=True)), 6)


class Scene:
    """The last hour at the places round some segments: by segment, place and minutes ago."""

    def __init__(
        self,
        around: Sequence[Surroundings],
        hour: LastHour,
        interval: int,
        ratio: float,
        typical: TypicalSpeeds | None,
    ) -> None:
        self._interval, self._ratio = interval, ratio
        self._roads = [[self._slowest(place, hour) for place in one.places] for one in around]
        self._kmh = np.array([[hour.rows.get(road, _NO_ROAD) for road in some] for some in self._roads])[
            ..., ::-1
        ]
        is_read = ~np.isnan(self._kmh)
        self._totals, self._counts = np.where(is_read, self._kmh, 0).cumsum(axis=2), is_read.cumsum(axis=2)
        self._usual = self._usual_kmh()
        ages = (0, interval, max(2 * interval, 6), 15, 30)
        self._now, self._lately, self._earlier, self._before = map(self._slowness, ages, ages[1:])

        self._low, self._median, self._free = self._typical_kmh(typical, hour.stamp)

    def can_be_heads(self) -> NDArray[np.bool_]:
        """Whether each segment is at the front of a queue that stays put, and that is not the daily jam."""
        now, beyond = self._now, self._now[:, NEXT:]
        is_front = beyond[:, :2].min(axis=1) < now[:, HERE] - _SLOWED
        # The front of a wave moves back, and leaves free road where it just was.
        is_wave = (self._lately[:, NEXT:] - beyond).max(axis=1) > 1
        # One or two detectors that read free between two queues are inside one.
        is_inside = (beyond > np.maximum(np.minimum.accumulate(beyond, axis=1) + _SLOWED, 1)).any(axis=1)
        return np.asarray(
            is_front
            & self._is_slow_and_alive()
            & ~(self._may_be_a_red_light() | is_wave | is_inside | self._is_daily_jam())
        )

    def signs(self) -> Signs[Floats]:
        now, lately, earlier = self._now, self._lately, self._earlier
        head, beyond = slice(BEHIND, HERE + 1), slice(NEXT, THIRD + 1)
        change_beyond = (now[:, beyond] - lately[:, beyond]).mean(axis=1)
        step = np.minimum(now, lately)[:, HERE] - 2 * np.maximum(now, lately)[:, NEXT]
        daily = slowness_of(self._low, self._free, self._ratio)
        daily_here = np.fmax.reduce(daily[:, head], axis=1)
        return Signs(
            base=np.ones(len(now)),
            fall=now[:, head].mean(axis=1).clip(max=2),
            fall_has_lasted=lately[:, head].mean(axis=1).clip(max=1),
            sharp_head=(step - 0.3).clip(0, 1),
            reaches_back=now[:, FAR_BEHIND],
            was_slow_behind=earlier[:, FAR_BEHIND],
            was_slow_here=self._before[:, BEHIND],
            was_slow_beyond=earlier[:, SECOND:].mean(axis=1),
            clears_beyond=(-change_beyond).clip(0),
            slows_beyond=change_beyond.clip(0),
            no_typical=np.isnan(daily_here).astype(float),
            usually_slow=np.nan_to_num(daily_here).clip(max=1),
            usual_head=(np.nan_to_num(daily_here) - np.nan_to_num(daily[:, THIRD])).clip(0),
        )

    def _is_slow_and_alive(self) -> NDArray[np.bool_]:
        """Whether two slow readings differ. A detector that fails falls to one value, and stays there."""
        kmh = self._kmh[:, HERE, : max(3 * self._interval, 6)]
        slow = np.where(slowness_of(kmh, self._usual[:, HERE, None], self._ratio) > _SLOWED, kmh, np.nan)
        return np.asarray(np.fmin.reduce(slow, axis=1) < np.fmax.reduce(slow, axis=1))

    def _may_be_a_red_light(self) -> NDArray[np.bool_]:
        """Whether it is a street on which traffic has moved, or was not seen, within a few signal cycles."""
        kmh, usual = self._kmh[:, HERE, : max(2 * self._interval, _CYCLES_MINUTES)], self._usual[:, HERE]
        seen_minutes = np.count_nonzero(~np.isnan(kmh), axis=1) * self._interval
        is_held = (np.fmax.reduce(kmh, axis=1) < self._ratio * usual) & (seen_minutes >= _CYCLES_MINUTES - 1)
        return np.asarray((usual < OPEN_ROAD_KMH) & ~is_held)

    def _is_daily_jam(self) -> NDArray[np.bool_]:
        """Whether most days have a jam as slow with its head here. One from further on is cut off today."""
        has_jam = self._median < jam_level(self._ratio, 1) * self._free
        is_cut_off = (has_jam & (self._now < _SLOWED))[:, NEXT:].any(axis=1)
        is_as_slow = self._mean_kmh(0, max(self._interval, 4)) >= slowest_daily_kmh(self._low, self._median)
        return np.asarray((has_jam & is_as_slow)[:, HERE] & ~is_cut_off)

    def _slowest(self, roads: Sequence[str], hour: LastHour) -> str:
        """Of the roads at one place. A queue comes from, or goes on to, the slower branch."""
        if len(roads) < 2:
            return roads[0] if roads else ""
        recent = np.array([hour.rows[road][-max(self._interval, 4) :] for road in roads])
        return roads[int(np.nan_to_num(np.fmin.reduce(recent, axis=1), nan=np.inf).argmin())]

    def _mean_kmh(self, youngest: int, until: int) -> Speeds:
        totals, counts = self._totals[..., until - 1], self._counts[..., until - 1]
        if youngest:
            totals, counts = (
                totals - self._totals[..., youngest - 1],
                counts - self._counts[..., youngest - 1],
            )
        return np.asarray(totals / np.where(counts, counts, np.nan))

    def _usual_kmh(self) -> Speeds:
        """Each place's best stretch in the hour, held near the others' in case it was jammed throughout."""
        ages = range(_USUAL_STRETCH_MINUTES, HOUR, _USUAL_STRETCH_MINUTES)
        best = np.fmax.reduce([self._mean_kmh(age, age + _USUAL_STRETCH_MINUTES) for age in ages])
        here = np.fmax(best[:, HERE], _LIMIT_SHARE * np.fmax.reduce(best[:, BEHIND:THIRD], axis=1))[:, None]
        return np.asarray(np.fmin(here, np.fmax(best, _LIMIT_SHARE * here)).clip(1))

    def _slowness(self, youngest: int, until: int) -> Floats:
        """A place without readings counts as its neighbour nearer the head does; the next one, as free."""
        slowness = slowness_of(self._mean_kmh(youngest, until), self._usual, self._ratio).clip(max=_DEEPEST)
        for place in (BEHIND, FAR_BEHIND, SECOND, THIRD, FOURTH):
            nearer = slowness[:, place + 1 if place < HERE else place - 1]
            slowness[:, place] = np.where(np.isnan(slowness[:, place]), nearer, slowness[:, place])
        return np.asarray(np.nan_to_num(slowness))

    def _typical_kmh(self, typical: TypicalSpeeds | None, minute: int) -> Speeds:
        """Each place's lower tenth and median at about this time, and its free speed. NaN where unknown."""
        if typical is None:
            return np.full((3, *self._usual.shape), np.nan)
        roads = [road for some in self._roads for road in some]
        return np.reshape(typical.lowest_about(roads, minute, DAILY_SHIFT_MINUTES), (3, *self._usual.shape))
