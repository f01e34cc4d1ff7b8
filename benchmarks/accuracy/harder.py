"""Makes input worse in the ways that real input is: reports misplaced or late, speeds coarse or faulty."""

from datetime import timedelta
from itertools import accumulate

import numpy as np
from msgspec.structs import replace

from benchmarks.accuracy.scenarios import MINUTES
from benchmarks.accuracy.scoring import Figures
from benchmarks.accuracy.trials import Trial
from benchmarks.accuracy.truth import Truth
from monitor.estimation.delay import estimate_targets
from monitor.estimation.intervals import estimate_on_steps
from monitor.history import SpeedHistory
from monitor.settings.analysis import AnalysisSettings

_PAIRS = 400
_MEMORY = 0.7
# Simulated minutes in which the roads have filled and no accident has happened.
_CALM = slice(15, 60)


def reported_on(trial: Trial, segment_id: str) -> Trial:
    return trial._replace(accident=replace(trial.accident, segment_id=segment_id))


def reported_later(trial: Trial, minutes: int) -> Trial:
    timestamp = trial.accident.timestamp + timedelta(minutes=minutes)
    return trial._replace(accident=replace(trial.accident, timestamp=timestamp))


def with_faulty_detector(trial: Trial, segment_id: str) -> Trial:
    """One road goes on reading as it did before the accident. To claim that it was reached is then false."""
    speeds = trial.speeds.read(trial.speeds.segment_ids, 0, MINUTES)
    row = speeds[trial.speeds.segment_ids.index(segment_id)]
    row[_CALM.stop :] = np.resize(row[_CALM], MINUTES - _CALM.stop)
    faulty = SpeedHistory.from_matrix(trial.speeds.segment_ids, 0, speeds)
    return trial._replace(speeds=faulty, truths=trial.truths | {segment_id: Truth("no")})


def averaged(speeds: SpeedHistory, interval: int) -> SpeedHistory:
    """The mean of each interval's readings, stamped with its start."""
    if interval == 1:
        return speeds
    stamps, means = [], []
    for _, minutes, steps in speeds.by_segment():
        starts, interval_of = np.unique(minutes - minutes % interval, return_inverse=True)
        stamps.append(starts)
        means.append(np.rint(np.bincount(interval_of, steps) / np.bincount(interval_of)).astype(np.uint16))
    offsets = np.array(list(accumulate(map(len, stamps), initial=0)))
    return SpeedHistory(speeds.segment_ids, offsets, np.concatenate(stamps), np.concatenate(means), interval)


def chance_significance(interval: int) -> Figures:
    """The share of unrelated pairs, with autocorrelated noise, that pass the variance test."""
    settings = AnalysisSettings()
    noise = np.random.default_rng(0).normal(size=(_PAIRS, 2, settings.series_length))
    for minute in range(1, settings.series_length):
        noise[..., minute] += _MEMORY * noise[..., minute - 1]
    repeated = (80 + 3 * noise).reshape(_PAIRS, 2, -1, interval).mean(axis=3).repeat(interval, axis=2)
    once = np.where(np.arange(settings.series_length) % interval, np.nan, repeated)
    seeds = [[2 * pair, 2 * pair + 1] for pair in range(_PAIRS)]
    on_steps = [estimate_on_steps(*pair, settings, interval)[0] for pair in zip(once, seeds, strict=True)]
    on_minutes = [estimate_targets(*pair, settings)[0] for pair in zip(repeated, seeds, strict=True)]
    return {
        "on their own steps": sum(estimate.reliable for estimate in on_steps) / _PAIRS,
        "repeated each minute": sum(estimate.reliable for estimate in on_minutes) / _PAIRS,
    }
