import csv
import math

import pytest

from monitor.atomic import write_atomically
from monitor.errors import InputError
from monitor.network import read_network
from monitor.network.maps.building import build_network
from monitor.settings.inputs import InputSettings
from tests.network.maps import build, joins, link, motorway, way
from tests.network.roads import degrees

ROAD = motorway(0, 1000, 2000, 3000, 4000)


def runs_east(network, segment_id):
    points = network.coordinates(segment_id)
    return points[0] < points[-1]


@pytest.mark.parametrize(
    ("column", "east", "west"), [("direction", "E", "WB"), ("bearing", 95, 260), ("name", "Elm EB", "Elm WB")]
)
def test_two_directions_at_one_point_get_their_own_carriageways(tmp_path, column, east, west):
    detectors = [(f"{cell}{x}", x, 15, cell) for x in (1000, 2000) for cell in (east, west)]
    network, remarks = build(tmp_path, ROAD, detectors, column)
    assert (joins(network), remarks) == ({f"{east}1000>{east}2000", f"{west}2000>{west}1000"}, {})


def test_a_direction_is_the_course_of_the_route_and_not_the_bearing_there(tmp_path):
    bend = [(0, -6000), (0, 0), (500, 0), (900, -300), (1400, 0), (1400, 6000)]
    ways = [way(*bend), way(*((x - 30, y + 30) for x, y in reversed(bend)))]
    network, _ = build(tmp_path, ways, [("n", 690, -125, "N"), ("s", 690, -125, "S")], "direction")
    assert (runs_east(network, "n"), runs_east(network, "s")) == (True, False)


def test_mileposts_tell_the_carriageway_on_which_they_rise(tmp_path):
    detectors = [(f"{sign}{x}", x, 15, 1, sign, 9 - x / 1000) for x in (1000, 2000) for sign in "PN"]
    network, _ = build(tmp_path, ROAD, detectors, "route,direction,km")
    assert joins(network) == {"P2000>P1000", "N1000>N2000"}
    assert network.mileposts is not None


def test_neighbours_of_the_same_direction_settle_a_detector_in_the_median(tmp_path):
    detectors = [("a", 500, 1, "I 1", "in"), ("b", 1500, 16, "I 1", "in"), ("c", 2500, -1, "I 1", "in")]
    assert joins(build(tmp_path, ROAD, detectors, "route,direction")[0]) == {"a>b", "b>c"}


def test_a_carriageway_is_not_guessed(tmp_path):
    detectors = [("a", 500, 1), ("b", 1000, 15), ("c", 1500, -2), ("d", 2500, 0), ("e", 3000, 29)]
    network, remarks = build(tmp_path, ROAD, detectors)
    assert (joins(network), runs_east(network, "e")) == ({"a>c", "c>d"}, False)
    assert remarks["b"].is_left_out
    assert "either carriageway" in remarks["b"].reason


@pytest.mark.parametrize(("columns", "cells"), [("direction,route", ("E", "1")), ("direction", ("E",))])
def test_the_main_line_beats_a_nearer_ramp_or_street(tmp_path, columns, cells):
    others = [link((500, -60), (900, -40), (1000, 0)), way((1500, -35), (2500, -35), highway="secondary")]
    detectors = [("a", 850, -42, *cells), ("b", 2000, -30, *cells), ("c", 3000, -25, *cells)]
    network, _ = build(tmp_path, ROAD + others, detectors, columns)
    assert joins(network) == {"a>b", "b>c"}
    assert {y for i in "abc" for _, y in network.coordinates(i)} == {0}


def test_the_route_beats_a_nearer_motorway(tmp_path):
    detectors = [("a", 1000, 70, "E", "I-1"), ("b", 2000, 70, "E", "US 7")]
    network, _ = build(
        tmp_path, ROAD + motorway(0, 4000, y=90, ref="US 7;E 40"), detectors, "direction,route"
    )
    assert [network.name(i) for i in "ab"] == ["I 1 eastbound", "US 7 eastbound"]


def test_a_precise_list_may_have_a_detector_on_a_connector(tmp_path):
    ways = [*ROAD, link((1000, 0), (1500, -80), (1500, -900))]
    network, remarks = build(tmp_path, ways, [("a", 300, 1), ("b", 800, 0), ("c", 1400, -64), ("d", 2000, 0)])
    assert joins(network) == {"a>b", "b>c", "b>d"}
    assert "connector" in remarks["c"].reason


def test_what_is_left_out_is_listed_with_its_reason(tmp_path):
    detectors = [("a", 500, 0, "E", "ML"), ("ramp", 900, 0, "E", "OR"), ("far", 900, 900, "E", "ML")]
    detectors += [("twice", x, 0, "E", "ML") for x in (1000, 2000)] + [("against", 3000, 0, "W", "ML")]
    network, remarks = build(tmp_path, ROAD[:1], detectors, "direction,type")
    assert list(network.segment_ids) == ["a"]
    words = {
        "ramp": "type is OR",
        "far": "within 250 m",
        "twice": "several places",
        "against": "runs against",
    }
    assert all(remarks[i].is_left_out and text in remarks[i].reason for i, text in words.items())
    assert "no way leads" in remarks["a"].reason


def test_detectors_of_another_place_are_an_error(tmp_path):
    with pytest.raises(InputError, match=r"spans longitude 0\.00 to 0\.04.* for 1 of 1, no road is within"):
        build(tmp_path, ROAD, [("a", 90_000, 0)])


def test_lanes_share_the_segment_of_their_station(tmp_path):
    lanes = [(f"{s};{n}", x + 9 * n, -4 * n, "E", s) for s, x in (("A", 1000), ("B", 2000)) for n in range(3)]
    network, _ = build(tmp_path, ROAD, lanes, "direction,station_id")
    assert joins(network) == {"A>B"}
    assert network.detectors == {lane[0]: lane[-1] for lane in lanes}


def test_lanes_without_a_station_share_the_segment_of_the_first(tmp_path):
    lanes = [(f"{x}-{n}", x, -4 * n) for x in (1000, 2000) for n in range(2)]
    network, _ = build(tmp_path, ROAD, lanes)
    assert (joins(network), network.detectors["2000-1"]) == ({"1000-0>2000-0"}, "2000-0")


def test_a_rare_pair_in_a_list_of_stations_stays_two_segments(tmp_path):
    network, remarks = build(tmp_path, ROAD, [(f"s{n}", min(n, 8) * 400 + 100, 0) for n in range(10)])
    assert len(joins(network)) == 9
    assert "level with another" in remarks["s9"].reason


def test_a_station_column_that_spans_a_road_joins_nothing(tmp_path):
    network, _ = build(
        tmp_path, ROAD, [(i, x, 0, "E", "R1") for i, x in (("a", 500), ("b", 1500))], "dir,link_id"
    )
    assert joins(network) == {"a>b"}


def test_a_datex_site_table_is_a_list_of_detectors(tmp_path):
    site = (
        '<measurementSiteRecord id="{}"><measurementSide>westBound</measurementSide><locationForDisplay>'
        "<longitude>{}</longitude><latitude>{}</latitude></locationForDisplay></measurementSiteRecord>"
    )
    sites = "".join(site.format(i, *degrees(x, 15)) for i, x in (("a", 1000), ("b", 2000)))
    text = f'<d2LogicalModel><payloadPublication type="MeasurementSiteTablePublication">{sites}'
    assert joins(build(tmp_path, ROAD, f"{text}</payloadPublication></d2LogicalModel>")[0]) == {"b>a"}


def test_the_order_of_the_rows_does_not_count(tmp_path):
    detectors = [(f"d{n}", 300 * n, 15 + 20 * math.sin(n), "EW"[n % 2]) for n in range(1, 12)]
    files = []
    for rows in (detectors, detectors[::-1]):
        build(tmp_path, ROAD, rows, "direction")
        files.append((tmp_path / "network.csv").read_bytes())
    assert files[0] == files[1]


@pytest.mark.parametrize(("city", "least"), [("portland", 72), ("davis", 10)])
def test_real_detectors_follow_the_order_of_their_mileposts(tmp_path, reference_data, city, least):
    folder = reference_data / "data" / city
    built = build_network(folder / "roads.osm.pbf", InputSettings(detectors=folder / "detectors.csv"))
    write_atomically(tmp_path / "network.csv", built.csv())
    network = read_network(tmp_path / "network.csv")
    pairs = csv.DictReader((folder / "truth.csv").read_text().splitlines())
    behind = {i: network.upstream_roads(i, 2) for i in network.segment_ids}
    assert sum(pair["upstream_id"] in behind.get(pair["detector_id"], ()) for pair in pairs) >= least
