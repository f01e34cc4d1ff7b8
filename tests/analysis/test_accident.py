import csv
import itertools

import msgspec
import numpy as np
import pytest

from consumers.settings.stream import StreamSettings
from monitor.analysis import analyze_accident, analyze_accidents, result_without_estimate
from monitor.analysis.causal import judge_paths
from monitor.errors import InputError
from monitor.estimation.delay import DelayEstimate
from monitor.history import load_dataset
from monitor.limits import MAX_ID_LENGTH
from monitor.messages.result import Result
from monitor.minutes import time_of
from monitor.network import Network, Segment
from monitor.settings.analysis import AnalysisSettings
from monitor.settings.inputs import InputSettings
from tests.analysis.town import DELAYS, NETWORK, START, accident, speeds
from tests.estimation.traffic import queued

SETTINGS = AnalysisSettings()
MISSING = np.full(180, np.nan)


def analyze(report=None, history=None, network=NETWORK, settings=SETTINGS):
    return analyze_accident(report or accident(), network, history or speeds(), settings)


def roads_of(result):
    return {road.segment_id: road for road in result.roads}


def test_a_result_holds_both_estimates_and_the_paths():
    result = analyze()
    roads = roads_of(result)
    assert (result.status, result.accident.name, result.queue.state) == ("ok", "A Street", "reached")
    assert (result.window.start, result.window.end) == (time_of(START), time_of(START + 180))
    assert [(road.segment_id, road.hop) for road in result.roads] == list(
        zip("BSCDE", [1, 1, 2, 3, 4], strict=True)
    )
    for road in "BCD":
        assert roads[road].causal.significant
        assert roads[road].causal.delay_minutes == pytest.approx(DELAYS[road], abs=1.5)
        assert roads[road].arrival.delay_minutes == pytest.approx(DELAYS[road], abs=1)
        assert sum(roads[road].causal.histogram) == 100
    assert (roads["S"].causal.verdict, roads["S"].arrival.state) == ("too_uncertain", "not_reached")
    assert (roads["E"].causal, roads["E"].reason, roads["E"].arrival.state) == (
        None,
        "beyond_max_hops",
        "reached",
    )
    assert [("".join(path.segments), path.reach) for path in result.paths] == [("ABCD", 3), ("AS", 0)]


def test_a_result_survives_its_json_and_names_the_settings_that_decide_it():
    result = analyze(settings=StreamSettings(window="all", ring_capacity=999))
    encoded = msgspec.json.encode(result)
    assert msgspec.json.encode(msgspec.json.decode(encoded, type=Result)) == encoded
    assert set(result.settings) == set(AnalysisSettings.model_fields)
    assert msgspec.json.encode(analyze(settings=AnalysisSettings(**result.settings))) == encoded


def test_a_default_that_is_given_as_text_gives_the_same_bytes():
    given = AnalysisSettings(**{name: str(value) for name, value in SETTINGS.model_dump().items()})
    assert msgspec.json.encode(analyze(settings=given)) == msgspec.json.encode(analyze())


@pytest.mark.parametrize(
    ("series", "reason"), [(MISSING, "too_little_data"), (np.full(180, 50), "no_variation")]
)
def test_a_road_says_why_it_has_no_estimate(series, reason):
    result = analyze(history=speeds(C=series))
    roads = roads_of(result)
    assert (result.status, roads["C"].causal, roads["C"].reason) == ("ok", None, reason)
    assert roads["D"].causal.significant
    assert result.paths[0].reach == 1


@pytest.mark.parametrize(
    ("series", "status", "reason"),
    [(MISSING, "too_little_data", "too_little_data"), (np.full(180, 50), "ok", "no_variation")],
)
def test_an_unusable_accident_road_leaves_every_road_without_one(series, status, reason):
    result = analyze(history=speeds(A=series), settings=AnalysisSettings(head_search_m=0))
    assert result.status == status
    assert [(road.causal, road.reason) for road in result.roads] == [(None, reason)] * 4


@pytest.mark.parametrize(
    ("place", "settings", "status"),
    [
        ({"segment_id": "nowhere"}, SETTINGS, "unknown_segment"),
        ({"longitude": 1.0, "latitude": 2.0}, SETTINGS, "unknown_segment"),
        ({"segment_id": "E"}, AnalysisSettings(head_search_m=1000), "no_incoming_road"),
        ({"segment_id": "A"}, AnalysisSettings(max_paths=1), "too_many_paths"),
    ],
)
def test_an_accident_says_why_it_has_no_roads(place, settings, status):
    result = analyze(accident(**place), settings=settings)
    assert (result.status, result.roads, result.paths) == (status, (), ())
    assert result.accident.segment_id == place.get("segment_id")


def test_a_result_without_estimate_still_says_where_and_when():
    result, full = result_without_estimate(accident(), NETWORK, SETTINGS, "withdrawn"), analyze()
    assert result == msgspec.structs.replace(full, status="withdrawn", queue=None, roads=(), paths=())


def test_a_road_is_significant_if_it_is_so_on_any_path():
    estimates = {
        road: DelayEstimate(mean, 1, True) for road, mean in {"early": 3, "late": 12, "far": 8}.items()
    }
    paths = [("A", "early", "far"), ("A", "late", "far")]
    for ordered in paths, paths[::-1]:
        causals, judged = judge_paths(ordered, estimates)
        assert causals["far"].significant
        assert {path.segments[1]: path.reach for path in judged} == {"early": 2, "late": 1}


def test_draws_follow_the_seed_and_the_event_but_not_the_other_roads():
    def histogram(**arguments):
        return roads_of(analyze(**arguments))["S"].causal.histogram

    assert histogram() == histogram(settings=AnalysisSettings(max_hops=1))
    assert histogram() != histogram(settings=AnalysisSettings(seed=1))
    assert histogram() != histogram(report=accident("another"))


@pytest.mark.parametrize("fork", [False, True])
def test_workers_change_neither_bytes_nor_order(fork):
    reports, history = [accident(f"crash-{number}") for number in range(60)], speeds()
    expected = msgspec.json.encode([analyze(report, history) for report in reports])
    for workers in (1, 2, 5, None):
        results = analyze_accidents(reports, NETWORK, history, SETTINGS, workers, fork)
        assert msgspec.json.encode(list(results)) == expected


def test_accidents_are_taken_as_they_are_needed():
    results = analyze_accidents(itertools.repeat(accident()), NETWORK, speeds(), SETTINGS, workers=2)
    assert next(results).status == "ok"
    with pytest.raises(InputError, match="workers"):
        analyze_accidents([], NETWORK, speeds(), SETTINGS, workers=0)


def test_a_result_too_large_to_publish_is_refused():
    def star(roads):
        ids = [f"{number}".ljust(MAX_ID_LENGTH, "x") for number in range(roads)]
        return Network.from_segments(
            [Segment("A", "1", "0"), *(Segment(i, i, "1", name="é" * 400) for i in ids)]
        )

    assert len(analyze(network=star(300)).roads) == 300
    refused = analyze(network=star(900), settings=AnalysisSettings(max_paths=900))
    assert (refused.status, refused.roads) == ("too_many_paths", ())


def test_a_window_too_short_for_the_longest_lag_is_refused():
    with pytest.raises(ValueError, match="add up to 20"):
        AnalysisSettings(minutes_before=10, minutes_after=10)


class TestTwoCarriageways:
    NETWORK = Network.from_segments(
        [
            Segment("east", "w", "e", geometry="LINESTRING (10 50, 10.01 50)"),
            Segment("west", "e", "w", geometry="LINESTRING (10.01 50, 10 50)"),
            Segment("feeder", "f", "e", geometry="LINESTRING (10.02 50, 10.01 50)"),
        ]
    )
    REPORT = accident(longitude=10.005, latitude=50.0001)

    def located(self, report=REPORT, **rows):
        place = analyze(report, speeds({"feeder": None}, **rows), self.NETWORK).accident
        return place.segment_id, place.located_by

    def test_the_one_whose_speed_fell_is_chosen(self):
        assert self.located(east=queued(None), west=queued(0)) == ("west", "speed_drop")
        assert self.located(east=queued(0), west=queued(None)) == ("east", "speed_drop")
        assert self.located(east=MISSING, west=queued(0)) == ("west", "speed_drop")

    @pytest.mark.parametrize("delay", [-45, 50])
    def test_an_older_or_a_much_later_jam_does_not_count(self, delay):
        assert self.located(east=queued(delay), west=queued(0) / 2 + 45) == ("west", "speed_drop")

    def test_without_a_fall_the_result_does_not_claim_one(self):
        assert self.located(east=queued(None), west=queued(None, seed=1)) == ("east", "nearest")
        assert self.located(east=MISSING, west=np.zeros(180)) == ("east", "nearest")
        late = result_without_estimate(self.REPORT, self.NETWORK, SETTINGS, "reported_too_late")
        assert late.accident.located_by == "nearest"

    def test_a_bearing_overrules_the_speeds(self):
        report = msgspec.structs.replace(self.REPORT, bearing=90.0)
        assert self.located(report, east=queued(None), west=queued(0)) == ("east", "bearing")

    @pytest.mark.parametrize(("before", "after"), [(60, 120), (10, 20), (20, 10)])
    def test_only_minutes_inside_the_window_are_read(self, before, after):
        history, spans = speeds({"east": None, "west": 0, "feeder": 5}), []

        class Recording:
            def read(self, segment_ids, start, length):
                spans.append((start, start + length))
                return history.read(segment_ids, start, length)

        analyze(
            self.REPORT,
            Recording(),
            self.NETWORK,
            AnalysisSettings(minutes_before=before, minutes_after=after),
        )
        assert (np.min(spans), np.max(spans)) == (START + 60 - before, START + 60 + after)


def test_causal_scores_on_simulated_traffic(reference_data):
    folder = reference_data / "data" / "sumo"
    data = load_dataset(
        [folder / "speeds.csv.gz"], [folder / "accidents.csv"], folder / "network.csv", InputSettings()
    )
    significant = {
        (result.event_id, road.segment_id)
        for result in analyze_accidents(data.accidents, data.network, data.speeds, SETTINGS)
        for road in result.roads
        if road.causal and road.causal.significant
    }
    with (folder / "truth.csv").open() as file:
        truth = list(csv.DictReader(file))
    found, false = (
        np.mean(
            [
                (row["event_id"], row["segment_id"]) in significant
                for row in truth
                if row["reached"] == reached
            ]
        )
        for reached in ("yes", "no")
    )
    assert found >= 0.65
    assert false <= 0.03


def test_a_significant_lag_is_confirmed_only_where_the_queue_was_seen():
    roads = roads_of(analyze(history=speeds(S=queued(5, seed=9) / 4 + 70)))

    assert (roads["B"].causal.significant, roads["B"].causal.confirmed) == (True, True)
    assert (roads["S"].causal.significant, roads["S"].causal.confirmed) == (True, False)
