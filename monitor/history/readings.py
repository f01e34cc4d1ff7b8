"""Collects speed readings in any order, at twelve bytes each, and averages them to the minute.

Where volumes are known they weight the mean, at four more bytes a reading.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from monitor.history.speed_history import SpeedHistory
from monitor.limits import MAX_SPEED_KMH
from monitor.speeds import STEPS_PER_KMH, to_steps
from monitor.tabular.cells.clock import EPOCH_MS

# Whole numbers add up to the same sum in any order, which floats do not.
_GRAINS_PER_STEP = 100_000
_GRAIN_BITS = (MAX_SPEED_KMH * STEPS_PER_KMH * _GRAINS_PER_STEP).bit_length()
# A speed without a volume weighs as one vehicle, and one beside no vehicle counts only if it stands alone.
_WEIGHT_PER_VEHICLE = 256
_MOST_VEHICLES = 20_000


class Readings:
    def __init__(self) -> None:
        self._codes: dict[str, int] = {}
        self._segments: list[NDArray[np.int32]] = []
        self._minutes: list[NDArray[np.int32]] = []
        self._grains: list[NDArray[np.int32]] = []
        self._weights: list[NDArray[np.int32]] = []
        self._is_weighted = False

    def add(self, rows: pl.DataFrame) -> None:
        """`rows` is a batch of `speed_batches`, without missing speeds."""
        if rows.is_empty():
            return
        segment_ids, minutes, speeds_kmh = rows["segment_id"], rows[EPOCH_MS] // 60_000, rows["kmh"]
        self._weights.append(_weights(rows["volume"]))
        self._is_weighted |= rows["volume"].count() > 0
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
        weights = None
        if self._is_weighted:
            order = keys.argsort()
            keys, grains, weights = keys[order], _drained(self._grains)[order], _drained(self._weights)[order]
            del order
        else:
            keys, grains = _sorted_together(keys, _drained(self._grains))
        is_first = np.append(True, keys[1:] != keys[:-1])
        if is_first.all():
            steps = ((grains + _GRAINS_PER_STEP // 2) // _GRAINS_PER_STEP).astype(np.uint16)
        else:
            keys, firsts = keys[is_first], np.flatnonzero(is_first)
            steps = _mean_steps(grains, weights, firsts)
        offsets = keys.searchsorted(np.arange(len(segment_ids) + 1) * span)
        keys %= span
        return SpeedHistory(segment_ids, offsets, keys.astype(np.int32) + first_minute, steps)


def _weights(volumes: pl.Series) -> NDArray[np.int32]:
    if not volumes.count():
        return np.broadcast_to(np.int32(_WEIGHT_PER_VEHICLE), len(volumes))  # which takes no memory
    vehicles = volumes.to_numpy()
    known = np.where(vehicles >= 0, vehicles.clip(max=_MOST_VEHICLES), 1)
    weights: NDArray[np.int32] = np.maximum(np.rint(known * _WEIGHT_PER_VEHICLE), 1).astype(np.int32)
    return weights


def _mean_steps(
    grains: NDArray[np.int32], weights: NDArray[np.int32] | None, firsts: NDArray[np.intp]
) -> NDArray[np.uint16]:
    """The mean of each run that begins at one of `firsts`."""
    if weights is None:
        means = np.add.reduceat(grains, firsts, dtype=np.float64)  # exact below 2**53
        means /= np.diff(firsts, append=len(grains)) * _GRAINS_PER_STEP
    else:
        sums = np.add.reduceat(np.multiply(grains, weights, dtype=np.int64), firsts)
        means = sums / (np.add.reduceat(weights, firsts, dtype=np.int64) * _GRAINS_PER_STEP)
    steps: NDArray[np.uint16] = np.rint(means, out=means).astype(np.uint16)
    return steps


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
