"""Logs of events: zones by row, flags that look like ids, updates, and what is no accident."""

import pytest

from monitor.errors import InputError
from monitor.history import load_dataset
from monitor.settings.inputs import InputSettings
from tests.history.files import HEADER, accidents_in, saved


def hours(accidents):
    return {accident.event_id: f"{accident.timestamp:%H:%M}" for accident in accidents}


def test_each_row_is_in_its_own_zone(tmp_path):
    zones = {"a": "US/Pacific", "b": "+05:30", "c": "UTC", "d": "", "e": "EST", "f": "UTC-3", "g": "MDT"}
    text = "id,time,link_id,Timezone\n" + "".join(f"{i},2025-07-01 08:00,A,{z}\n" for i, z in zones.items())
    accidents, notices = accidents_in(tmp_path, text, timezone="America/New_York")
    assert hours(accidents) == {
        "a": "15:00",
        "b": "02:30",
        "c": "08:00",
        "d": "12:00",
        "e": "12:00",
        "f": "11:00",
    }
    assert "is not a time of America/New_York" in notices[-1]
    with pytest.raises(InputError, match=r"line 5: .* names no time zone"):
        accidents_in(tmp_path, text)
    assert set(hours(accidents_in(tmp_path, text, column=["timestamp_utc=time"])[0]).values()) == {"08:00"}


@pytest.mark.parametrize(
    ("column", "cell", "segment"),
    [
        ("Station", "False", None),
        ("Sensor", "0", None),
        ("Link", "https://example.org/1", None),
        ("Station", "17", "17"),
    ],
)
def test_a_flag_is_no_segment(tmp_path, column, cell, segment):
    [accident], _ = accidents_in(tmp_path, f"id,time,lat,lon,{column}\n1,2025-03-04T08:00Z,50,10,{cell}\n")
    assert accident.segment_id == segment


@pytest.mark.parametrize("times", [("08:00", "08:30", "09:10"), ("09:10", "08:30", "08:00")])
def test_a_row_for_each_update(tmp_path, times):
    log = saved(
        tmp_path, "id,time,link_id\n" + "".join(f"1,2025-03-04T{time}Z,A\n" for time in times), "log.csv"
    )
    files = [saved(tmp_path, HEADER + "A,2025-03-04T08:00Z,50\nA,2025-03-04T09:30Z,50\n")], [log], None
    dataset = load_dataset(*files, InputSettings())
    assert any("by 70 minutes" in notice for notice in dataset.notices) == (times[0] == "08:00")
    assert hours(load_dataset(*files, InputSettings(repeated_events="first")).accidents) == {"1": "08:00"}


def test_a_table_is_taken_whole_unless_asked(tmp_path):
    text = "id,time,link_id,type\n1,2025-03-04T08:00Z,A,Roadworks\n2,2025-03-04T08:00Z,A,Crash in work zone\n"
    accidents, notices = accidents_in(tmp_path, text)
    assert (len(accidents), "--events accidents" in notices[0]) == (2, True)
    assert [a.event_id for a in accidents_in(tmp_path, text, events="accidents")[0]] == ["2"]


def test_projected_coordinates(tmp_path):
    text = "id,Datum,Zeit,GEO_X,GEO_Y\n1,04.03.2025,08:00,500000,5538630.7\n"
    with pytest.raises(InputError, match="--crs"):
        accidents_in(tmp_path, text, timezone="UTC")
    [accident], _ = accidents_in(tmp_path, text, timezone="UTC", crs="EPSG:25832")
    assert (accident.longitude, accident.latitude) == pytest.approx((9, 50), abs=1e-5)
    with pytest.raises(InputError, match="no known coordinate system"):
        accidents_in(tmp_path, text, timezone="UTC", crs="UTM")


@pytest.mark.parametrize(
    "spelled",
    [
        "Tue Mar 04 09:00:00 CET 2025",
        "Tue Mar  4 09:00:00 AM CET 2025",
        "Tue  4 Mar 09:00:00 CET 2025",
        "Tue 04 Mar 2025 09:00:00 AM CET",
        "Tue Mar  4 09:00:00 2025",
        "Tue Mar 04 08:00:00 +0000 2025",
        "Tue Mar 04 10:00:00 GMT+02:00 2025",
        "Tue Mar 04 2025 03:00:00 GMT-0500 (Eastern Standard Time)",
        "/Date(1741075200000-0500)/",
        "45720.37500",
        "45720.37501",
    ],
)
def test_times_as_programs_print_them(tmp_path, spelled):
    [accident], _ = accidents_in(tmp_path, f"id,time,link_id\n1,{spelled},A\n", timezone="Europe/Berlin")
    assert f"{accident.timestamp:%F %H:%M}" == "2025-03-04 08:00"


def test_five_decimals_do_not_slip_into_the_minute_before(tmp_path):
    [accident], _ = accidents_in(tmp_path, "id,time,link_id\n1,45720.33333,A\n", timezone="UTC")
    assert f"{accident.timestamp:%T}" == "08:00:00"
