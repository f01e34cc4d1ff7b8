"""Collects speed readings in any order, at twelve bytes each, and averages them to the minute."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from monitor.history.speed_history import SpeedHistory
from monitor.limits import MAX_SPEED_KMH
from monitor.speeds import STEPS_PER_KMH, to_steps

# Whole numbers add up to the same sum in any order, which floats do not.
_GRAINS_PER_STEP = 100_000
_GRAIN_BITS = (MAX_SPEED_KMH * STEPS_PER_KMH * _GRAINS_PER_STEP).bit_length()


class Readings:
    def __init__(self) -> None:
        self._codes: dict[str, int] = {}
        self._segments: list[NDArray[np.int32]] = []
        self._minutes: list[NDArray[np.int32]] = []
        self._grains: list[NDArray[np.int32]] = []

    def add(self, segment_ids: pl.Series, minutes: pl.Series, speeds_kmh: pl.Series) -> None:
        if segment_ids.is_empty():
            return
        distinct = segment_ids.unique()
        codes = [self._codes.setdefault(segment_id, len(self._codes)) for segment_id in distinct.to_list()]
        self._segments.append(segment_ids.replace_strict(distinct, codes).to_numpy().astype(np.int32))
        self._minutes.append(minutes.to_numpy().astype(np.int32))
        speeds = speeds_kmh.to_numpy()
        # Kept inside the step that the live path rounds to, so that a lone reading gives exactly that step.
        step, reach = to_steps(speeds).astype(np.int32) * _GRAINS_PER_STEP, _GRAINS_PER_STEP // 2 - 1
        grains = np.rint(speeds * STEPS_PER_KMH * _GRAINS_PER_STEP).astype(np.int32)
        self._grains.append(grains.clip(step - reach, step + reach))

    def into_history(self) -> SpeedHistory:
        """Gives up the readings as it goes, to keep the peak of memory low."""
        segment_ids = sorted(self._codes)
        ranks = np.empty(len(segment_ids), np.int64)
        ranks[[self._codes[segment_id] for segment_id in segment_ids]] = np.arange(len(segment_ids))
        minutes = _drained(self._minutes)
        first_minute = int(minutes.min())
        span = int(minutes.max()) - first_minute + 1
        keys = (ranks * span - first_minute)[_drained(self._segments)]
        keys += minutes
        keys, grains = _sorted_together(keys, _drained(self._grains))
        is_first = np.append(True, keys[1:] != keys[:-1])
        if is_first.all():
            steps = (grains + _GRAINS_PER_STEP // 2) // _GRAINS_PER_STEP
        else:
            keys, firsts = keys[is_first], np.flatnonzero(is_first)
            means = np.add.reduceat(grains, firsts, dtype=np.float64)  # exact below 2**53
            means /= np.diff(firsts, append=len(grains)) * _GRAINS_PER_STEP
            steps = np.rint(means, out=means)
        offsets = keys.searchsorted(np.arange(len(segment_ids) + 1) * span)
        keys %= span
        return SpeedHistory(
            segment_ids, offsets, keys.astype(np.int32) + first_minute, steps.astype(np.uint16)
        )


def _sorted_together(
    keys: NDArray[np.int64], grains: NDArray[np.int32]
) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """Where both fit one number, sorting that in place takes a quarter of the time of an argsort."""
    if int(keys.max()).bit_length() + _GRAIN_BITS > 63:
        order = keys.argsort()
        return keys[order], grains[order]
    keys <<= _GRAIN_BITS
    keys |= grains
    keys.sort()
    np.bitwise_and(keys, (1 << _GRAIN_BITS) - 1, out=grains, casting="unsafe")
    keys >>= _GRAIN_BITS
    return keys, grains


def _drained(parts: list[NDArray[np.int32]]) -> NDArray[np.int32]:
    whole = np.concatenate(parts)
    parts.clear()
    return whole
