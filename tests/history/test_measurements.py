"""Rows that hold a speed but no measurement, lanes and their weights, and detectors."""

import random

import pytest

from monitor.errors import InputError
from monitor.network import Network, Segment
from tests.history.files import saved, speeds_in

AT = "2025-03-04T08:00:00Z"


def kmh(folder, content, **settings):
    rows, notices = speeds_in(folder, content, **settings)
    return {segment: speed for _, segment, speed in rows}, "\n".join(notices)


@pytest.mark.parametrize(
    ("column", "good", "bad", "said"),
    [
        ("Volume", 3, 0, "no vehicle"),
        ("vehicle_count", 3, 0, "no vehicle"),
        ("Flow (veh/h)", 60, 0, "no vehicle"),
        ("occupancy", 80, 0, "no vehicle"),
        ("Status", 0, -101, "column Status marks invalid"),
        ("quality", "OK", "Invalid", "marks invalid"),
        ("is_valid", "True", "False", "marks invalid"),
    ],
)
def test_a_zero_that_was_not_measured_is_no_standstill(tmp_path, column, good, bad, said):
    text = f"link_id,time,speed_kmh,{column}\nstands,{AT},0,{good}\nempty,{AT},0,{bad}\nother,{AT},0,{bad}\n"
    speeds, notices = kmh(tmp_path, text)
    assert speeds == {"stands": 0}
    assert said in notices
    assert notices.endswith("count as missing: 2")


@pytest.mark.parametrize(
    ("header", "live", "filled"),
    [
        ("tmc_code,measurement_tstamp,speed,confidence_score", 30, 20),
        ("xd_id,measurement_tstamp,speed,confidence", 0.71, 0.70),
        ("Segment ID,UTC Date Time,Speed(miles/hour),Pct Score30", 40, 0),
    ],
)
def test_speeds_that_a_vendor_filled_in_are_missing(tmp_path, header, live, filled):
    speeds, notices = kmh(tmp_path, f"{header}\nlive,{AT},50,{live}\nfilled,{AT},60,{filled}\n")
    assert speeds == {"live": 80.5}
    assert "filled from history count as missing: 1" in notices


def test_volumes_weight_the_lanes_in_any_order(tmp_path):
    rows = [f"A,{AT},100,9", f"A,{AT},20,1", f"A,{AT},120,0", f"B,{AT},70,0", f"C,{AT},30,", f"C,{AT},50,"]
    for seed in range(3):
        random.Random(seed).shuffle(rows)
        assert kmh(tmp_path, "\n".join(["id,time,kph,volume", *rows]))[0] == {"A": 92, "B": 70, "C": 40}


@pytest.mark.parametrize(
    "header",
    [
        "lane1_speed,lane1_volume,lane2_speed,lane2_volume,lane3_speed,lane3_volume",
        "Speed Lane 1,Flow Lane 1,Speed Lane 2,Flow Lane 2,Speed Lane 3,Flow Lane 3",
        "speed1,vol1,speed2,vol2,speed3,vol3",
    ],
)
def test_a_column_for_each_lane(tmp_path, header):
    assert kmh(tmp_path, f"station,time,{header}\nA,{AT},100,3,60,1,0,0\n", speed_unit="kmh")[0] == {"A": 90}


def test_percentiles_and_numbered_segments_are_no_lanes(tmp_path):
    assert kmh(tmp_path, f"id,time,speed,speed85,speed1\nA,{AT},50,70,9\n", speed_unit="kmh")[0] == {"A": 50}
    assert kmh(tmp_path, f"time,speed1,speed2\n{AT},50,70\n", speed_unit="kmh")[0] == {
        "speed1": 50,
        "speed2": 70,
    }


@pytest.mark.parametrize("name", ["Speed(miles/hour)", "speed_mi_per_hr", "Avg Speed [miles per hour]"])
def test_a_unit_in_words(tmp_path, name):
    assert kmh(tmp_path, f"id,time,{name}\nA,{AT},50\n")[0] == {"A": 80.5}


def test_a_mapping_against_the_name_is_pointed_out(tmp_path):
    text = f"id,time,Speed(miles/hour)\nA,{AT},50\n"
    assert "its name says mph" in kmh(tmp_path, text, column=["speed_kmh=Speed(miles/hour)"])[1]


def test_words_for_a_missing_speed_are_no_bad_rows(tmp_path):
    rows = "".join(f"B,{AT},{word}\n" for word in ("UNKNOWN", "no data", "k.A.", "?"))
    assert kmh(tmp_path, f"id,DataAsOf,kph\nA,{AT},50\n{rows}") == ({"A": 50}, "")


def test_a_message_lists_every_column(tmp_path):
    others = ",".join(f"c{number}" for number in range(40))
    with pytest.raises(InputError, match="c39, tempo"):
        kmh(tmp_path, f"id,time,{others},tempo\n")


LANES = f"detector_id,time,kph,volume\n1,{AT},100,3\n2,{AT},60,1\n3,{AT},10,9\n7,{AT},5,9\n"


def test_detectors_are_joined_at_their_station(tmp_path):
    detectors = saved(tmp_path, "detector,station_id,lane_type\n1,7,main\n2,7,main\n3,7,on-ramp\n", "map.csv")
    speeds, notices = kmh(tmp_path, LANES, detectors=detectors)
    assert speeds == {"7": 90}
    assert "gives their detector no segment: 2" in notices


def test_detectors_are_placed_by_their_coordinates(tmp_path):
    network = Network.from_segments(
        [
            Segment("east", "a", "b", geometry="LINESTRING (10 50, 10.01 50)"),
            Segment("west", "c", "d", geometry="LINESTRING (10.01 50.0002, 10 50.0002)"),
        ]
    )
    rows = "1,10.005,50.0001,W\n2,10.005,50.00019,\n3,10.005,50.0001,\n7,10.005,50.1,E\n"
    detectors = saved(tmp_path, f"id,lon,lat,direction\n{rows}", "map.csv")
    speeds, notices = kmh(tmp_path, LANES, network=network, detectors=detectors)
    assert speeds == {"west": 90}
    assert "is plainly theirs: 2" in notices
    with pytest.raises(InputError, match="needs --network"):
        kmh(tmp_path, LANES, detectors=detectors)


def test_a_detector_at_two_stations_is_refused(tmp_path):
    with pytest.raises(InputError, match="the detector 1 on several segments"):
        kmh(tmp_path, LANES, detectors=saved(tmp_path, "detectorid,stationid\n1,7\n1,8\n", "map.csv"))
