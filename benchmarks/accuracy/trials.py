"""Turns a simulated scenario into what a user has: a network, probe speeds and a late report."""

import random
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.accuracy.scenarios import Case, Scenario, draw_scenario, hop_of
from benchmarks.accuracy.simulation import PROBE_PERCENTS, simulate
from benchmarks.accuracy.truth import Truth, label_roads
from monitor.history import SpeedHistory
from monitor.messages.accident import Accident
from monitor.minutes import time_of
from monitor.network import Network, Segment
from monitor.speeds import Speeds
from monitor.typical import TypicalSpeeds, learn_typical

HISTORY_DAYS = 10
_WEEK_MINUTES = 7 * 24 * 60


class Trial(NamedTuple):
    """One scenario as one share of the vehicles reports it. Minutes count from the simulation's start.

    `truths_outside_jams` counts no road as reached that would have jammed anyway. Rush hours have `typical`.
    """

    seed: int
    case: Case
    freeway: bool
    probe_percent: int
    accident: Accident
    network: Network
    speeds: SpeedHistory
    truths: dict[str, Truth]
    truths_outside_jams: dict[str, Truth]
    typical: TypicalSpeeds | None


def trials_of(seed: int, cache: Path, with_history: bool = True) -> list[Trial]:
    scenario = draw_scenario(seed)
    *probes, everyone = simulate(scenario, cache)
    jams_anyway = scenario.accident is not None and scenario.case in ("rush_hour", "two_accidents")
    without_accident = simulate(scenario.without_accident(), cache)[-1] if jams_anyway else None
    # A stuck detector shows no queue, so any claim that it was reached is false.
    stuck = dict.fromkeys(
        _jam_detectors(scenario, probes) if scenario.case == "stuck_detectors" else (), Truth("no")
    )
    days = range(1, HISTORY_DAYS + 1) if scenario.case == "rush_hour" and with_history else ()
    history = {day: simulate(scenario.earlier_day(day), cache) for day in days}
    network = Network.from_segments(_segment(scenario, road) for road in scenario.roads)
    return [
        Trial(
            seed,
            scenario.case,
            scenario.freeway,
            percent,
            Accident(
                event_id=f"{seed}-{percent}", timestamp=time_of(scenario.reported_minute), segment_id="m0"
            ),
            network,
            SpeedHistory.from_matrix(scenario.roads, 0, speeds),
            label_roads(scenario, everyone, without_accident) | stuck,
            label_roads(scenario, everyone, without_accident, into_jams=False) | stuck,
            _typical(scenario, {day: layers[layer] for day, layers in history.items()}),
        )
        for layer, (percent, speeds) in enumerate(zip(PROBE_PERCENTS, probes, strict=False))
    ]


def _typical(scenario: Scenario, history: dict[int, Speeds]) -> TypicalSpeeds | None:
    """The days are set whole weeks apart, so that they are of the accident's kind of day."""
    batches = [
        (scenario.roads, day * _WEEK_MINUTES + minute, column)
        for day, speeds in history.items()
        for minute, column in enumerate(speeds.T)
    ]
    return learn_typical(batches, "UTC") if batches else None


def _segment(scenario: Scenario, road: str) -> Segment:
    hop = hop_of(road)
    start = f"a{hop}" if road.startswith("s") else f"n{hop + 1}"
    return Segment(road, start, f"n{hop}", scenario.length_m(road))


def _jam_detectors(scenario: Scenario, probes: list[Speeds]) -> list[str]:
    """Makes one or two roads repeat their last speed, or zero, from some minute before the accident on."""
    rng = random.Random(scenario.seed)
    stuck = rng.sample([road for road in scenario.roads if 1 <= hop_of(road) <= 3], rng.randint(1, 2))
    for road in stuck:
        since, at_zero = rng.randint(15, 65), rng.random() < 0.3
        for speeds in probes:
            row = speeds[scenario.roads.index(road)]
            earlier = row[:since][~np.isnan(row[:since])]
            row[since:] = 0 if at_zero or not earlier.size else earlier[-1]
    return stuck
