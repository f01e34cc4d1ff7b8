"""Compares `extra_minutes` with the time that simulated vehicles really lost."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.accuracy.scenarios import draw_scenario, hop_of
from benchmarks.accuracy.scoring import Figures, mean_of
from benchmarks.accuracy.simulation import passages
from benchmarks.accuracy.trials import Trial
from monitor.arrival import early_warnings, queue_states, trace_queue
from monitor.minutes import minute_of
from monitor.settings.analysis import AnalysisSettings

_SETTINGS = AnalysisSettings()
_CALM = (10, 40)
_LEAST_VEHICLES = 3


class Losses:
    """What each vehicle lost on each road, against the median of those in the calm first hour."""

    def __init__(self, seed: int, cache: Path) -> None:
        scenario = draw_scenario(seed)
        minutes = passages(scenario, cache)
        self._rows = {road: row for row, road in enumerate(scenario.roads)}
        self._entered, self._left = minutes[..., 0], minutes[..., 1]
        taken = self._left - self._entered
        is_calm = (self._entered >= _CALM[0]) & (self._entered < _CALM[1])
        self._lost = taken - np.nanmedian(np.where(is_calm, taken, np.nan), axis=0)

    def along(self, roads: Sequence[str], first: float, until: float) -> float | None:
        """The mean over those roads, of the vehicles that were on them between the two minutes."""
        rows = [self._rows[road] for road in roads]
        lost = self._lost[:, rows].sum(axis=1)
        were_there = (self._entered[:, rows].min(axis=1) < until) & (self._left[:, rows].max(axis=1) > first)
        return float(lost[were_there].mean()) if were_there.sum() >= _LEAST_VEHICLES else None

    def in_queue(self, roads: Sequence[str], first: float, until: float) -> float | None:
        """Along the worst way to the head."""
        ways = ([road, *(r for r in roads if r[0] != "s" and hop_of(r) < hop_of(road))] for road in roads)
        return max(
            (lost for way in ways if (lost := self.along(way, first, until)) is not None), default=None
        )


def score_costs(trials: Sequence[Trial], cache: Path) -> dict[str, Figures]:
    losses = {seed: Losses(seed, cache) for seed in {trial.seed for trial in trials}}
    pairs: dict[str, list[tuple[float, float]]] = {}
    for trial in trials:
        for what, said, lost in _claims(trial, losses[trial.seed]):
            if said is not None and lost is not None and lost > 0:
                pairs.setdefault(what, []).append((said, lost))
    return {
        what: {
            "figures": len(some),
            "median loss": median(lost for _, lost in some),
            "median error": median(abs(said / lost - 1) for said, lost in some),
            "median bias": median(said / lost - 1 for said, lost in some),
            "within a half": mean_of(abs(said / lost - 1) <= 0.5 for said, lost in some),
        }
        for what, some in sorted(pairs.items())
    }


def _claims(trial: Trial, losses: Losses) -> Iterator[tuple[str, float | None, float | None]]:
    """A figure that is issued live is held against the vehicles in the queue in its last decided minute."""
    data, lag = (trial.network, trial.speeds, _SETTINGS), _SETTINGS.allowed_lateness
    queue, roads = trace_queue(trial.accident.segment_id or "", trial.accident.minute, *data)
    for segment_id, (_, _, _, arrival) in roads.items():
        if arrival.reached_at:
            until = minute_of(arrival.cleared_at) if arrival.cleared_at else np.inf
            yield (
                "result, a road",
                arrival.extra_minutes,
                losses.along([segment_id], minute_of(arrival.reached_at), until),
            )
    if queue.segment_id and queue.began_at:
        # The vehicles that met the queue at its full length, or last before its head cleared.
        reached_at = {i: minute_of(at) for i, road in roads.items() if (at := road.arrival.reached_at)}
        until = minute_of(queue.cleared_at) if queue.cleared_at else np.inf
        first = min(max(reached_at.values(), default=minute_of(queue.began_at)), until - 1)
        yield (
            "result, the queue",
            queue.extra_minutes,
            losses.in_queue([queue.segment_id, *reached_at], first, until),
        )
    for warning in early_warnings(trial.accident, *data):
        now = minute_of(warning.issued_at) - lag
        yield "warning, its road", warning.extra_minutes, losses.along([warning.segment_id], now - 1, now)
    for state in queue_states(trial.accident, *data):
        now, reached = (
            minute_of(state.issued_at) - lag,
            [road for road in state.roads if road.state == "reached"],
        )
        for road in reached:
            yield "state, a road", road.extra_minutes, losses.along([road.segment_id], now - 1, now)
        yield (
            "state, the queue",
            state.extra_minutes,
            losses.in_queue([road.segment_id for road in reached], now - 1, now),
        )
