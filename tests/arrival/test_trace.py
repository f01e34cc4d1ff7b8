import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.network import Network, Segment
from tests.arrival.traffic import AFTER, BEFORE, Traffic, after_report, chain, random_traffic


def test_dates_each_road_from_the_real_start_of_a_late_reported_accident():
    trace = Traffic(chain(5)).queue([-7, -2, 4], until=40).trace()

    assert after_report(trace.queue.began_at) == -7
    assert after_report(trace.queue.cleared_at) == 40
    assert [road.arrival.delay_minutes for road in trace.roads.values()] == [5, 11, None]
    arrival = trace.roads["r2"].arrival
    assert (after_report(arrival.reached_at), after_report(arrival.cleared_at)) == (4, 40)
    assert 9 <= arrival.low <= 11 <= arrival.high <= 13
    assert arrival.usual_speed_kmh == pytest.approx(100, abs=2)
    assert 0 < arrival.lowest_speed_kmh < 15
    assert trace.roads["r3"].arrival.state == "not_reached"


def test_measures_the_length_of_the_queue_and_the_speed_of_its_tail():
    queue = Traffic(chain(6)).queue([0, 5, 10, 15]).trace().queue

    assert (queue.length_m, queue.tail_speed_kmh) == (2000, 6.0)


def test_a_network_without_lengths_gives_delays_but_no_metres():
    trace = Traffic(chain(4, length_m=None)).queue([0, 5, 10]).trace()

    assert trace.roads["r2"].arrival.delay_minutes == 10
    assert (trace.queue.length_m, trace.queue.tail_speed_kmh) == (None, None)


def test_a_queue_that_outlasts_the_window_has_not_cleared():
    trace = Traffic(chain(2)).queue([0, 5], until=AFTER).trace()

    assert trace.queue.cleared_at is trace.roads["r1"].arrival.cleared_at is None
    assert trace.queue.still_standing


def test_a_queue_still_stands_while_any_of_its_roads_does():
    traffic = Traffic(chain(2)).queue([0, 5], until=100)

    assert not traffic.trace().queue.still_standing
    assert traffic.slow("r1", 100).trace().queue.still_standing


def test_a_queue_that_comes_back_clears_after_its_last_spell():
    traffic = Traffic(chain(2)).slow("r0", 0, 70).slow("r1", 5, 20).slow("r1", 40, 65)
    arrival = traffic.trace().roads["r1"].arrival

    assert (arrival.delay_minutes, after_report(arrival.cleared_at)) == (5, 65)


def test_follows_the_queue_beyond_max_hops_and_reads_only_three_roads_past_its_tail():
    traffic = Traffic(chain(30)).queue(range(0, 24, 3))
    trace = traffic.trace()

    assert [road.hop for road in trace.roads.values()] == list(range(1, 9))
    assert trace.roads["r7"].arrival.delay_minutes == 21
    assert trace.roads["r8"].arrival.state == "not_reached"
    assert not trace.queue.followed_to_limit
    assert sorted(road for roads, _, _ in traffic.reads for road in roads) == sorted(
        f"r{i}" for i in range(11)
    )
    assert {(first, until) for _, first, until in traffic.reads} == {(-60, 120)}


@pytest.mark.parametrize("limit", [{"max_queue_hops": 5}, {"max_queue_roads": 5}])
def test_says_when_a_limit_stopped_it(limit):
    trace = Traffic(chain(12)).queue(range(0, 24, 2)).trace(**limit)

    assert list(trace.roads) == ["r1", "r2", "r3", "r4", "r5"]
    assert trace.queue.followed_to_limit


def test_an_accident_that_slows_nothing_reaches_nothing():
    traffic = Traffic(chain(6)).slow("r5", 5, 50)
    queue = traffic.trace().queue

    assert (queue.state, queue.confidence, queue.reason) == ("not_reached", 0, None)
    assert set(traffic.states().values()) == {"not_reached"}


def test_a_slowdown_long_after_the_report_is_not_the_accident():
    traffic = Traffic(chain(2)).queue([35, 40], until=80)

    assert traffic.trace().queue.state == "not_reached"
    assert traffic.delays(max_report_offset=40) == {"r1": 5}


def test_a_jam_behind_a_flowing_road_is_not_attributed():
    assert Traffic(chain(3)).queue([0]).slow("r2", 10, 50).states()["r2"] == "not_reached"


def test_a_jam_that_starts_after_the_queue_has_gone_is_not_attributed():
    assert Traffic(chain(2)).queue([0], until=30).slow("r1", 50, 90).states() == {"r1": "not_reached"}


@pytest.mark.parametrize(("since", "kmh"), [(-BEFORE, 40), (-45, 30), (-45, 55), (-10, 30), (-10, 55)])
def test_the_queue_is_followed_into_an_older_jam_by_its_further_fall(since, kmh):
    traffic = Traffic(chain(4)).queue([0, 10]).slow("r2", since, kmh=kmh).slow("r2", 15, 60, kmh=8)
    trace = traffic.slow("r3", 20, 60).trace()

    assert traffic.delays() == {"r1": 10, "r2": 15, "r3": 20}
    assert trace.queue.length_m == 2000
    assert [w.segment_id for w in traffic.warnings() if w.kind == "reached"] == ["r0", "r1", "r2", "r3"]


@pytest.mark.parametrize(("since", "before", "after"), [(-45, 30, 28), (-45, 58, 46), (2, 15, 15)])
def test_an_older_jam_that_falls_no_further_stops_it(since, before, after):
    traffic = (
        Traffic(chain(4), noise=2).queue([0, 10]).slow("r2", since, kmh=before).slow("r2", 15, kmh=after)
    )

    assert traffic.slow("r3", 20, 60).states() == {
        "r1": "reached",
        "r2": "already_congested",
        "r3": "not_reached",
    }


def test_a_jam_that_had_just_dissolved_does_not_stop_it():
    traffic = Traffic(chain(3)).queue([0, 4, 8]).slow("r1", -25, -5, kmh=35)

    assert traffic.delays() == {"r1": 4, "r2": 8}


def test_a_jam_that_ended_before_the_accident_hides_nothing():
    traffic = Traffic(chain(2)).queue([0, 6]).slow("r0", -50, -14, kmh=35).slow("r1", -50, -14, kmh=35)
    trace = traffic.trace()

    assert trace.roads["r1"].arrival.delay_minutes == 6
    assert trace.queue.usual_speed_kmh == pytest.approx(100, abs=3)


def test_an_accident_in_a_jam_counts_only_if_it_slows_the_jam():
    traffic = Traffic(chain(2)).slow("r0", -45, kmh=40)
    assert traffic.trace().queue.state == "already_congested"

    trace = traffic.slow("r0", -3, 50, kmh=6).slow("r1", 4, 50).trace()
    assert after_report(trace.queue.began_at) == -3
    assert trace.roads["r1"].arrival.delay_minutes == 7


def test_a_mild_slowdown_is_a_queue_only_under_a_higher_ratio():
    traffic = Traffic(chain(2), noise=1).slow("r0", 0, 50, kmh=62).slow("r1", 6, 50, kmh=62)

    assert traffic.delays() == {"r1": None}
    assert traffic.delays(queue_speed_ratio=0.75) == {"r1": 6}


def test_red_lights_are_no_queue_and_do_not_hide_one():
    traffic = Traffic(chain(2)).queue([0])
    traffic.set("r1", -BEFORE, AFTER, np.resize([48, 12, 41, 50, 9, 44], BEFORE + AFTER))
    assert traffic.states() == {"r1": "not_reached"}

    assert traffic.slow("r1", 22, 60, kmh=4).delays() == {"r1": 22}


def test_missing_minutes_widen_the_interval_instead_of_moving_the_onset():
    arrival = Traffic(chain(2)).queue([0, 14]).drop("r1", 10, 18).trace().roads["r1"].arrival

    assert 8 <= arrival.low <= 11
    assert 13 <= arrival.delay_minutes <= 16
    assert 17 <= arrival.high <= 20


def test_a_road_without_probes_is_dated_by_the_road_beside_it():
    traffic = Traffic(chain(2, more=[Segment("ramp", "a", "n1", 300)])).queue([0, 11])

    assert abs(traffic.slow("ramp", 11, 60).drop("ramp", 8, 20).delays()["ramp"] - 11) <= 1


def test_a_road_without_probes_is_reached_no_later_than_the_road_behind_it():
    delays = Traffic(chain(3)).queue([0, 4, 8]).drop("r1", 2, 30).delays()

    assert delays["r1"] <= delays["r2"] <= 9


@pytest.mark.parametrize("reading", [np.nan, 0, 97])
@pytest.mark.parametrize("since", [-BEFORE, -20])
def test_the_queue_is_followed_across_a_dead_or_stuck_detector(reading, since):
    traffic = Traffic(chain(4)).queue([0, 5, 10, 15]).set("r1", since, AFTER, reading)

    assert traffic.states()["r1"] == "unknown"
    assert traffic.delays() == {"r1": None, "r2": 10, "r3": 15}


def test_a_detector_that_wakes_up_inside_the_queue_does_not_date_it():
    roads = Traffic(chain(3)).queue([0, 5, 10]).set("r1", -15, 30, 97).trace().roads

    assert roads["r1"].arrival.low <= 5 <= roads["r1"].arrival.high <= 11
    assert roads["r2"].arrival.delay_minutes == 10


def test_speeds_that_a_feed_caps_at_the_limit_are_not_stuck():
    traffic = Traffic(chain(4)).queue([0, 5]).slow("r3", 35, 60)
    for row in traffic.rows.values():
        np.minimum(row, 94, out=row)

    assert traffic.states() == {"r1": "reached", "r2": "not_reached", "r3": "not_reached"}


def test_a_feed_with_one_reading_in_five_minutes_is_dated_within_its_gaps():
    traffic = Traffic(chain(2)).queue([-3, 12])
    for row in traffic.rows.values():
        row[np.arange(len(row)) % 5 > 0] = np.nan
    arrival = traffic.trace().roads["r1"].arrival

    assert arrival.low <= 15 <= arrival.high <= arrival.low + 12
    assert abs(after_report(arrival.cleared_at) - 60) <= 5


def test_constant_speeds_are_not_stuck_in_a_feed_that_never_varies():
    traffic = Traffic(chain(4), noise=0).queue([0, 5]).slow("r3", 35, 60)

    assert traffic.states() == {"r1": "reached", "r2": "not_reached", "r3": "not_reached"}


@pytest.mark.parametrize("reading", [np.nan, 0, 97])
def test_without_the_reported_road_the_queue_counts_from_the_one_behind(reading):
    traffic = Traffic(chain(3)).queue([0, 5, 9]).set("r0", -BEFORE, AFTER, reading)

    assert (traffic.trace().queue.segment_id, traffic.delays()) == ("r1", {"r2": 4})
    assert traffic.trace(head_search_m=0).queue.state == "unknown"
    assert traffic.states(head_search_m=0) == {"r1": "unknown", "r2": "unknown"}


def test_a_queue_around_a_ring_ends_at_the_accident():
    ring = Network.from_segments(Segment(f"r{i}", f"n{(i + 1) % 5}", f"n{i}", 400) for i in range(5))

    assert Traffic(ring).queue([0, 3, 6, 9, 12]).delays() == {"r1": 3, "r2": 6, "r3": 9, "r4": 12}


def test_the_opposite_direction_is_not_part_of_the_queue():
    network = chain(2, more=[Segment(f"back{i}", f"n{i}", f"n{i + 1}", 500) for i in range(2)])

    assert Traffic(network).queue([0, 5]).slow("back0", 2, 60).slow("back1", 7, 60).delays() == {"r1": 5}


def test_a_road_is_reached_by_the_long_way_when_the_short_one_flows():
    detour = [Segment("a", "x", "n1", 500), Segment("b", "n2", "x", 500)]
    traffic = Traffic(chain(3, more=detour)).queue([0]).slow("a", 4, 60).slow("b", 8, 60).slow("r2", 12, 60)

    assert traffic.delays() == {"a": 4, "r1": None, "b": 8, "r2": 12}


def test_the_shortest_window_works():
    assert Traffic(chain(2)).queue([-2, 3]).delays(minutes_before=10, minutes_after=10, max_lag=2) == {
        "r1": 5
    }


@given(st.integers(0, 10_000))
def test_any_trace_is_consistent(seed):
    traffic = random_traffic(seed)
    queue, roads = traffic.trace()

    for road, place in traffic.network.upstream_roads(queue.segment_id, 3).items():
        assert roads[road][:2] == place
    for traced in roads.values():
        arrival = traced.arrival
        ahead = traced.downstream_id
        assert traced.hop == (1 if ahead == queue.segment_id else roads[ahead].hop + 1)
        if arrival.state == "reached":
            assert 0 <= arrival.low <= arrival.delay_minutes <= arrival.high
            assert after_report(arrival.reached_at) - after_report(queue.began_at) == arrival.delay_minutes
            assert arrival.cleared_at is None or arrival.reached_at < arrival.cleared_at
            assert arrival.lowest_speed_kmh < arrival.usual_speed_kmh
        else:
            assert arrival.delay_minutes is arrival.reached_at is None
