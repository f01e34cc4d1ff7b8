import math
from itertools import pairwise

import pytest

from monitor.messages.accident import Accident
from monitor.minutes import EPOCH
from monitor.network import locate
from monitor.network.survey import survey_network
from tests.network.maps import build, joins, link, motorway, way
from tests.network.roads import degrees, line

ROAD = motorway(0, 1000, 1600, 2000, 2100, 2400, 3000, 5000)
BOTH_SIDES = [("e1", 500, 0), ("e2", 4000, 0), ("w1", 4000, 30), ("w2", 500, 30)]
STRAIGHT = {"e1>e2", "w1>w2"}
SOUTHBOUND = way((2000, 3000), (2000, 130), (2000, -100), (2000, -900), (2000, -3000), ref="I 2")


def placed(network, x, y):
    longitude, latitude = degrees(x, y)
    accident = Accident(event_id="", timestamp=EPOCH, longitude=longitude, latitude=latitude)
    return [candidate.segment_id for candidate in locate(accident, network, 10)][:1]


def without_classes(ways):
    rows = [
        f'{number}-{step},"{line(a[:2], b[:2])}","{a}","{b}",{tags["highway"].startswith("motorway")}'
        for number, (points, tags) in enumerate(ways)
        for step, (a, b) in enumerate(pairwise(points))
    ]
    return "\n".join(["segment_id,geometry,from_node,to_node,oneway", *rows])


@pytest.fixture(params=[lambda ways: ways, without_classes], ids=["osm", "plain"])
def joined(request, tmp_path):
    return lambda ways, detectors: joins(build(tmp_path, request.param(ways), detectors)[0])


def test_a_segment_reaches_halfway_and_as_far_beyond_the_last(tmp_path):
    network, _ = build(tmp_path, ROAD, [("a", 1000, 0), ("b", 1600, 0), ("c", 3000, 0)])
    assert [network.length_m(i) for i in "abc"] == [600, 1000, 1400]
    assert [placed(network, x, 0) for x in (750, 1280, 1320, 3650, 3800)] == [["a"], ["a"], ["b"], ["c"], []]


def test_a_connector_joins_two_motorways_and_places_accidents(tmp_path):
    ways = [*ROAD, SOUTHBOUND, link((1000, 0), (1600, -200), (1900, -500), (2000, -900))]
    network, _ = build(tmp_path, ways, [*BOTH_SIDES, ("s1", 2000, 1000), ("s2", 2000, -1500)])
    assert joins(network) == STRAIGHT | {"s1>s2", "e1>s2"}
    assert [placed(network, *point) for point in ((1300, -100), (1900, -500))] == [["e1"], ["s2"]]
    assert survey_network(network).findings == []


def test_a_way_may_lead_over_a_motorway_without_detectors(joined):
    ways = [*ROAD, SOUTHBOUND, link((1000, 0), (1600, -200), (1900, -500), (2000, -900))]
    ways += [link((2000, -3000), (2100, -3300), (2500, -3500)), way((0, -3500), (2500, -3500), (4000, -3500))]
    assert joined(ways, [*BOTH_SIDES, ("x", 3000, -3500)]) == STRAIGHT | {"e1>x"}


def test_two_loops_of_a_cloverleaf_do_not_lead_to_the_other_carriageway(joined):
    def loop(start, end, x, y, first):
        turns = (math.radians(first - 45 * step) for step in range(1, 6))
        return link(
            start, *((round(x + 100 * math.cos(t)), round(y + 100 * math.sin(t))) for t in turns), end
        )

    northbound = way((2000, -3000), (2000, -100), (2000, 130), (2000, 3000), ref="I 2")
    loops = [loop((2100, 0), (2000, -100), 2100, -100, 90), loop((2000, 130), (2100, 30), 2100, 130, 180)]
    assert joined([*ROAD, northbound, *loops], [*BOTH_SIDES, ("n", 2000, 2000)]) == STRAIGHT | {"e1>n"}


def test_no_way_leads_back_through_a_side_street(joined):
    street = way((2000, -900), (2000, -150), (2000, 180), (2000, 900), (2000, 1500), highway="secondary")
    ramps = [link((1600, 0), (2000, -150)), link((2000, -150), (2400, 0)), link((2000, 180), (1600, 30))]
    other = [link((2000, 900), (2400, 1000)), way((0, 1000), (2400, 1000), (4000, 1000), ref="I 3")]
    detectors = [*BOTH_SIDES, ("mid", 2200, 0), ("x", 2600, 1000)]
    assert joined([*ROAD, street, *ramps, *other], detectors) == {"e1>mid", "mid>e2", "w1>w2"}


def test_a_collector_road_does_not_pass_a_detector_by(joined):
    collector = link((1000, 0), (1200, -60), (2800, -60), (3000, 0))
    assert joined([*ROAD, collector], [*BOTH_SIDES, ("mid", 2200, 0)]) == {"e1>mid", "mid>e2", "w1>w2"}


def test_no_way_turns_round_at_the_end_of_a_motorway(joined):
    turn = way((5000, 0), (5020, 5), (5025, 15), (5020, 25), (5000, 30), ref="I 1")
    assert joined([*ROAD, turn], BOTH_SIDES) == STRAIGHT


def test_a_street_goes_on_through_roundabouts_but_not_back(tmp_path):
    stretches = (((0, 0), (980, 0)), ((1020, 0), (2980, 0)), ((3020, 0), (4000, 0)))
    ways = [way(*ends, highway="primary", name="High Street") for ends in stretches]
    for x in (1000, 3000):
        ring = [(x - 20, 0), (x, -20), (x + 20, 0), (x, 20), (x - 20, 0)]
        ways.append(way(*ring, highway="primary", junction="roundabout"))
    detectors = [(f"{side}{x}", x, 0, side) for x in (500, 3500) for side in "EW"]
    assert joins(build(tmp_path, ways, detectors, "direction")[0]) == {"E500>E3500", "W3500>W500"}


def test_streets_join_by_one_turn(tmp_path):
    grid = [[(x, y) for x in range(0, 2000, 400)] for y in (0, 400)]
    grid += [[(x, y) for y in (-400, 0, 400, 800)] for x in (400, 800)]
    ways = [way(*points, highway="secondary", name=f"Street {n}") for n, points in enumerate(grid)]
    detectors = [("a", 200, 0, 90), ("b", 1400, 0, 90), ("turned", 800, 600, 0), ("parallel", 1400, 400, 90)]
    assert joins(build(tmp_path, ways, detectors, "bearing")[0]) == {"a>b", "a>turned"}


def test_a_ring_is_closed_and_wholly_shared_out(tmp_path):
    ring = [
        (round(1000 * math.cos(n * math.pi / 18)), round(1000 * math.sin(n * math.pi / 18)))
        for n in range(36)
    ]
    network, _ = build(
        tmp_path, [way(*ring, ring[0])], [(i, *ring[n]) for i, n in zip("abcd", (1, 9, 18, 27), strict=True)]
    )
    assert joins(network) == {"a>b", "b>c", "c>d", "d>a"}
    assert network.lengths_m.sum() == pytest.approx(2000 * math.pi, rel=0.01)
    assert [placed(network, *ring[n]) for n in (35, 30)] == [["a"], ["d"]]


def test_a_kink_in_a_way_does_not_cut_it(tmp_path):
    kinked = way((0, 0), (1000, 0), (950, 1), (1100, 0), (3000, 0))
    network, _ = build(tmp_path, [kinked, link((1000, 0), (1300, -90))], [("a", 500, 0), ("b", 2000, 0)])
    assert joins(network) == {"a>b"}


def test_detectors_too_far_apart_are_not_joined(tmp_path):
    network, remarks = build(tmp_path, motorway(0, 20_000), [("a", 1000, 0), ("b", 12_000, 0)])
    assert (joins(network), sorted(remarks)) == (set(), ["a", "b"])
