"""Speeds that come every two to five minutes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.analysis import analyze_accident
from monitor.arrival import QueueWatch
from monitor.settings.analysis import AnalysisSettings
from tests.arrival.traffic import ACCIDENT, AFTER, REPORT, Traffic, after_report, chain, random_traffic

ONSETS = [-3, 4, 11, 19]


def queue(**form):
    return Traffic(chain(5)).queue(ONSETS).every(**form)


def analyze(traffic, **options):
    return analyze_accident(ACCIDENT, traffic.network, traffic, AnalysisSettings(**options))


@pytest.mark.parametrize("stamp", ["start", "end"])
@pytest.mark.parametrize(("interval", "phase"), [(1, 0), (2, 0), (2, 1), (3, 1), (4, 2), (5, 0), (5, 3)])
def test_arrivals_are_dated_within_their_intervals(interval, phase, stamp):
    traffic = queue(interval=interval, stamp=stamp, phase=phase)
    result = analyze(traffic, interval_minutes=interval, interval_stamp=stamp)

    assert after_report(result.queue.began_at) == pytest.approx(ONSETS[0], abs=interval / 2 + 0.5)
    assert after_report(result.queue.cleared_at) == pytest.approx(60, abs=interval - 1)
    for road, onset in zip(result.roads, ONSETS[1:], strict=False):
        assert road.arrival.low <= onset - ONSETS[0] <= road.arrival.high
        assert road.coverage > 0.95


@pytest.mark.parametrize("phase", range(5))
def test_speeds_of_one_moment_in_five_minutes_are_dated_within_their_intervals(phase):
    traffic = Traffic(chain(4), noise=1).queue([0, 6, 12, 19])
    for row in traffic.rows.values():
        row[np.arange(len(row)) % 5 != phase] = np.nan

    for road, delay in zip(traffic.trace(interval_minutes=5).roads.values(), (6, 12, 19), strict=True):
        assert road.arrival.low <= delay <= road.arrival.high


def test_the_intervals_widen_to_match():
    arrivals = [queue(interval=n).trace(interval_minutes=n).roads["r2"].arrival for n in (1, 5)]

    assert arrivals[0].high - arrivals[0].low < arrivals[1].high - arrivals[1].low


@pytest.mark.parametrize("interval", [2, 5])
def test_a_reading_that_is_repeated_each_minute_counts_once(interval):
    once, repeated = queue(interval=interval), queue(interval=interval, repeated=True)

    assert analyze(repeated, interval_minutes=interval) == analyze(once, interval_minutes=interval)
    assert repeated.warnings(interval_minutes=interval) == once.warnings(interval_minutes=interval)


def test_no_warning_is_issued_before_its_interval_is_over():
    first, *_ = Traffic(chain(2)).slow("r0", 0, kmh=5).every(5).warnings(interval_minutes=5)

    assert (after_report(first.reached_at), after_report(first.issued_at)) == (0, 6)


@pytest.mark.parametrize("interval", [2, 3, 5])
def test_the_causal_lag_is_in_minutes_and_on_the_readings_steps(interval):
    traffic = Traffic(chain(2)).slow("r0", 0, 60).slow("r1", 2 * interval, 60 + 2 * interval).every(interval)
    causal = analyze(traffic, interval_minutes=interval).roads[0].causal

    assert causal.confirmed
    assert causal.delay_minutes == pytest.approx(2 * interval, abs=interval / 2)
    assert {lag % interval for lag, count in enumerate(causal.histogram, start=1) if count} == {0}


@pytest.mark.parametrize("interval", [2, 5])
def test_speeds_that_are_coarser_than_declared_get_no_causal_estimate(interval):
    assert {(road.causal, road.reason) for road in analyze(queue(interval=interval)).roads[:3]} == {
        (None, "coarse_data")
    }


def test_a_window_with_too_few_steps_gets_no_causal_estimate():
    result = analyze(queue(interval=5), interval_minutes=5, minutes_before=20, minutes_after=20)

    assert (result.roads[0].reason, result.roads[0].arrival.state) == ("coarse_data", "reached")


@settings(max_examples=20)
@given(st.integers(0, 10_000), st.integers(2, 5), st.sampled_from(["start", "end"]), st.booleans())
def test_warnings_use_only_the_stamps_that_have_closed(seed, interval, stamp, repeated):
    traffic = random_traffic(seed).every(interval, stamp, seed % interval, repeated)
    options = {"interval_minutes": interval, "interval_stamp": stamp}
    expected, rows = traffic.warnings(**options), traffic.rows
    watch, live = QueueWatch(ACCIDENT, traffic.network, AnalysisSettings(**options)), []
    for minute in range(121):
        traffic.rows = {
            road: np.where(np.arange(-len(row), 0) < minute - AFTER, row, 0) for road, row in rows.items()
        }
        live += watch.advance(traffic, REPORT + minute)

    assert live == expected
    assert all(warning.reached_at < warning.issued_at <= warning.expires_at for warning in live)
