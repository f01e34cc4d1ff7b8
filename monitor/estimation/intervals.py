"""The causal estimate for speeds that come every few minutes. It runs on their own steps.

Filling in the minutes between would repeat values, and the method takes those for dependence.
"""

from collections.abc import Sequence

import numpy as np

from monitor.estimation.delay import DelayEstimate, count_votes, estimate_targets
from monitor.settings.estimator import EstimatorSettings
from monitor.speeds import Speeds, without_repeats

_TOO_COARSE = DelayEstimate(reason="coarse_data")


def estimate_on_steps(
    speeds: Speeds, seeds: Sequence[int], settings: EstimatorSettings, interval: int
) -> list[DelayEstimate]:
    """As `estimate_targets`, for one reading in every `interval` of the minutes. Lags are in minutes."""
    steps, step_settings = speeds, settings
    if interval > 1:
        steps, step_settings = as_steps(speeds, interval), settings_for_steps(settings, interval)
    is_coarser = _is_coarser_than_its_steps(steps)
    if is_coarser[0] or steps.shape[1] < step_settings.shortest_series:
        return [_TOO_COARSE] * (len(speeds) - 1)
    estimates = estimate_targets(steps, seeds, step_settings)
    if interval > 1:
        longest = step_settings.max_lag * interval
        estimates = [e if e.reason else count_votes(e.lags * interval, longest) for e in estimates]
    return [_TOO_COARSE if coarse else e for e, coarse in zip(estimates, is_coarser[1:], strict=True)]


def as_steps(speeds: Speeds, interval: int) -> Speeds:
    """A column per interval, centred on the minutes in which most readings fall."""
    counted = np.array([without_repeats(row, interval) for row in speeds])
    known = ~np.isnan(counted)
    phase = int(np.bincount(np.nonzero(known)[1] % interval, minlength=1).argmax())
    firsts = np.arange(phase, speeds.shape[1], interval) - (interval - 1) // 2
    totals, counts = (np.add.reduceat(a, firsts.clip(0), axis=1) for a in (np.nan_to_num(counted), known * 1))
    steps: Speeds = totals / np.where(counts, counts, np.nan)
    return steps


def settings_for_steps(settings: EstimatorSettings, interval: int) -> EstimatorSettings:
    """The same spans of time, counted in steps. Fewer lags would let a mere guess pass the variance test."""
    spans = {
        "window": "all" if settings.window == "all" else max(settings.window // interval, 2),
        "warm_up": settings.warm_up // interval,
        "max_lag": max(-(-settings.max_lag // interval), 2),
    }
    return settings.model_copy(update=spans)


def _is_coarser_than_its_steps(steps: Speeds) -> list[bool]:
    """For each row: readings are many, but hardly any two adjoin. Sparse probes often do, by chance."""
    known = ~np.isnan(steps)
    readings, adjoining = known.sum(axis=1), (known[:, 1:] & known[:, :-1]).sum(axis=1)
    by_chance = readings**2 / steps.shape[1]
    is_coarser: list[bool] = ((by_chance >= 5) & (adjoining < by_chance / 10)).tolist()
    return is_coarser
