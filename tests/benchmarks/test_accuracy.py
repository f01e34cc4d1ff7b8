from dataclasses import replace

import numpy as np
import pytest

from benchmarks.accuracy.costs import Losses
from benchmarks.accuracy.forecasts import score_forecasts, score_probabilities
from benchmarks.accuracy.scenarios import MINUTES, Blockage, draw_scenario
from benchmarks.accuracy.scoring import (
    Claim,
    Outcome,
    WarningLog,
    score_estimates,
    score_warnings,
)
from benchmarks.accuracy.trials import trials_of
from benchmarks.accuracy.truth import Truth, label_roads
from monitor.messages.arrival import EarlyWarning, Forecast
from monitor.minutes import time_of

SCENARIO = replace(draw_scenario(0), side_flows={1: 200}, accident=Blockage(0, 70 * 60, 110 * 60, 1, 10))


def speeds_with(**slow_minutes):
    speeds = np.full((len(SCENARIO.roads), MINUTES), 100.0)
    for road, (first, until) in slow_minutes.items():
        speeds[SCENARIO.roads.index(road), first:until] = 20
    return speeds


def test_the_truth_needs_five_slow_minutes_and_a_way_from_the_accident():
    truths = label_roads(SCENARIO, speeds_with(m0=(71, 110), m1=(78, 110), s1=(80, 84), m3=(90, 110)), None)

    assert (truths["m0"], truths["m1"]) == (Truth("yes", 71), Truth("yes", 78))
    assert [truths[road].reached for road in ("s1", "m2", "m3")] == ["unclear", "no", "no"]


@pytest.mark.parametrize(("anyway", "reached"), [(60, "no"), (79, "no"), (85, "unclear"), (100, "yes")])
def test_a_jam_that_would_have_come_anyway_is_not_the_accidents(anyway, reached):
    speeds = speeds_with(m0=(71, 110), m1=(min(78, anyway), 110))

    assert label_roads(SCENARIO, speeds, speeds_with(m1=(anyway, 130)))["m1"].reached == reached


def test_a_missed_road_counts_against_within_two_minutes_but_has_no_error():
    reached = [
        Outcome(5, Claim(6, (5, 7))),
        Outcome(5, Claim(9, (8, 12))),
        Outcome(5, None),
        Outcome(5, None),
    ]

    assert score_estimates([*reached, Outcome(None, Claim(3)), Outcome(None, None)]) == {
        "reached roads": 4,
        "found": 0.5,
        "within 2 min": 0.25,
        "false": 0.5,
        "mean error": 2.5,
        "in interval": 0.5,
        "width": 3,
    }


def test_warnings_and_forecasts_are_timed_against_the_true_arrival():
    def warning(segment_id, kind, issued, *forecast):
        times = {"issued_at": time_of(issued), "reached_at": time_of(0), "delay_minutes": 0}
        return EarlyWarning(event_id="e", segment_id=segment_id, hop=1, kind=kind, forecast=forecast, **times)

    warnings = [
        warning("a", "reached", 13, Forecast(segment_id="b", expected_at=time_of(17), probability=0.6)),
        warning("c", "reached", 14),
        warning("c", "withdrawn", 17),
    ]
    logs = [WarningLog(warnings, {"a": Truth("yes", 10), "b": Truth("yes", 20), "c": Truth("no")})]
    scores, forecasts = score_warnings(logs), score_forecasts(logs)["later roads"]

    assert [scores[name] for name in ("found", "false", "median lateness", "withdrawn")] == [0.5, 1, 3, 0.5]
    assert (forecasts["median lead"], forecasts["mean error"]) == (7, 3)
    assert score_probabilities(logs)["0.6 to 0.8"] == {
        "forecasts": 1,
        "mean probability": 0.6,
        "queue came": 1,
    }


def test_sumo_gives_fewer_readings_for_fewer_probes_and_is_run_once(tmp_path):
    pytest.importorskip("sumo")
    trials = trials_of(15, tmp_path)
    saved = min(tmp_path.iterdir())
    written = saved.stat().st_mtime_ns

    readings = [len(trial.speeds) for trial in trials]
    assert readings == sorted(set(readings))
    assert trials[0].truths["m0"].reached == "yes"
    assert trials_of(15, tmp_path)[0].truths == trials[0].truths
    losses = Losses(15, tmp_path)
    assert abs(losses.along(["m0"], 10, 40)) < 0.2 < 0.5 < losses.along(["m0"], 80, 90)
    assert saved.stat().st_mtime_ns == written


def test_a_jam_that_the_accident_halves_is_reached_unless_jams_are_left_out():
    anyway = speeds_with(m1=(60, 130))
    speeds = speeds_with(m0=(71, 110), m1=(60, 130))
    speeds[SCENARIO.roads.index("m1"), 78:110] = 8

    assert label_roads(SCENARIO, speeds, anyway)["m1"] == Truth("yes", 78)
    assert label_roads(SCENARIO, speeds, anyway, into_jams=False)["m1"].reached == "no"
