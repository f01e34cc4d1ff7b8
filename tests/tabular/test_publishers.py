"""Each publisher's files as they are downloaded, with no flag."""

import json

import pytest

from monitor.errors import InputError
from monitor.history import load_dataset
from monitor.network import Network, Segment, read_network
from monitor.settings.inputs import InputSettings
from tests import datex
from tests.history.files import accidents_in, saved, speeds_in

AT = "2025-03-04T08:00:00Z"
MINUTE = "2025-03-04 08:00"


def described(accidents):
    return [(a.event_id, f"{a.timestamp:%FT%TZ}", a.longitude, a.latitude, a.bearing) for a in accidents]


@pytest.mark.parametrize(
    "content",
    [
        "03/04/2025 00:00:05,7,3,.1,60,1,.1,20,2,.1,0" + "," * 15,
        "03/04/2025 00:00:00,7,4,80,E,ML,.5,40,75,90,.1,50" + ",10,9,.1,70,1" * 8 + "\n"
        "03/04/2025 00:00:00,8,4,80,E,ML,.5,0,0,90,.1,65" + ",0,9,.1,65,0" * 8,
        "detectorid,starttime,volume,speed,occupancy,status,dqflags\n"
        "7,3/4/2025 0:00:00,2,50,3,2,0\n7,3/4/2025 0:00:20,2,0,3,2,24\n7,3/4/2025 0:00:40,2,9,3,5,0",
        "Id\tSpeed\tTravelTime\tStatus\tDataAsOf\tlinkId\n1\t50\t9\t0\t3/4/2025 03:00:09\t7\n"
        "2\t0\t0\t-101\t3/4/2025 03:00:09\t8",
        "<traffic_sample time_stamp='Tue Mar 04 08:00:29 UTC 2025' period='30'>"
        "<sample sensor='7' flow='120' speed='50' occ='2'/><sample sensor='8' flow='0' speed='UNKNOWN'/>"
        "</traffic_sample>",
    ],
    ids=["PeMS 30 s", "PeMS 5 min", "PORTAL", "New York", "IRIS"],
)
def test_speeds(tmp_path, content):
    assert speeds_in(tmp_path, content)[0] == [(MINUTE, "7", 80.5)]


PEMS_ROW = "03/04/2025 00:00:05,7,3,.1,50" + "," * 21 + "\n"


@pytest.mark.parametrize(
    "content",
    [
        "Station raw\nDistrict,4\n" + PEMS_ROW * 3,
        PEMS_ROW.replace("50", "fifty") + PEMS_ROW * 3,
        PEMS_ROW.replace("\n", ",\n"),
    ],
    ids=["titles", "a damaged first row", "a trailing separator"],
)
def test_a_file_without_a_header_is_known_by_any_early_row(tmp_path, content):
    assert speeds_in(tmp_path, content)[0] == [(MINUTE, "7", 80.5)]


def test_a_wide_table_is_not_taken_for_pems(tmp_path):
    content = f"time,{','.join(map(str, range(25)))}\n03/04/2025 08:00{',50' * 25}\n"
    rows, _ = speeds_in(tmp_path, content, timezone="UTC", speed_unit="kmh", date_order="mdy")
    assert {(minute, speed) for minute, _, speed in rows} == {(MINUTE, 50)}
    assert len(rows) == 25


@pytest.mark.parametrize("status", ["-101.0", "\N{MINUS SIGN}101", "(101)", "101-", "-1.01E+02"])
def test_a_negative_status_as_a_spreadsheet_writes_it(tmp_path, status):
    content = f"segment_id,timestamp,speed_kmh,status\n7,{AT},50,101\n8,{AT},0,{status}\n"
    assert speeds_in(tmp_path, content)[0] == [(MINUTE, "7", 50)]


def test_a_ritis_export_by_xd_segment(tmp_path):
    header = (
        "xd,road-name,road-num,bearing,miles,timezone_name,"
        "start_latitude,start_longitude,end_latitude,end_longitude"
    )
    rows = "".join(f"{n},OAK AVE,,N,0.69,America/Denver,40.0{n},-105,40.0{n + 1},-105\n" for n in (1, 2))
    saved(tmp_path, f"{header}\n{rows}", "XD_Identification.csv")
    saved(
        tmp_path,
        "xd_id,measurement_tstamp,speed,confidence_score\n1,2025-03-04 01:00:00,50,30\n",
        "Readings.csv",
    )
    dataset = load_dataset([tmp_path], [], tmp_path, InputSettings())
    assert speeds_in(tmp_path, tmp_path)[0] == [(MINUTE, "1", 80.5)]
    assert (dataset.network.incoming("2"), dataset.network.name("2")) == (("1",), "OAK AVE northbound")


@pytest.mark.parametrize("version", [2, 3])
def test_datex_speeds(tmp_path, version):
    sites = {
        "counted": [datex.speed(100, 3), datex.speed(60, 1), datex.speed(-1, 0), datex.speed(0, 0)],
        "by flow": [datex.flow(180), datex.flow(60), datex.flow(0), *map(datex.speed, (100, 60, 0))],
        "faulty": [datex.speed(0, 4, "<dataError>true</dataError>")],
        "stands": [datex.speed(0, 4)],
    }
    body = "".join(datex.site(name, AT, values, version) for name, values in sites.items())
    rows, _ = speeds_in(tmp_path, datex.publication("MeasuredData", body, version))
    assert rows == [(MINUTE, "by flow", 90), (MINUTE, "counted", 90), (MINUTE, "stands", 0)]


def test_datex_elaborated_speeds_without_the_forecasts(tmp_path):
    place = '<pertinentLocation><predefinedLocationReference id="A"/></pertinentLocation>'
    data = [f"<forecast>{f}</forecast>{place}{datex.speed(v)}" for f, v in (("false", 50), ("true", 9))]
    body = f"<timeDefault>{AT}</timeDefault>" + "".join(f"<elaboratedData>{d}</elaboratedData>" for d in data)
    assert speeds_in(tmp_path, datex.publication("ElaboratedData", body))[0] == [(MINUTE, "A", 50)]


@pytest.mark.parametrize(("version", "tag"), [(2, "measurementSiteRecord"), (3, "measurementSite")])
def test_the_datex_site_table_places_the_sites(tmp_path, version, tag):
    ways = {"m": "mainCarriageway", "r": "exitSlipRoad"}
    body = "".join(
        f'<{tag} id="{i}"><carriageway>{way}</carriageway>{datex.point(10.005, 50, 90)}</{tag}>'
        for i, way in ways.items()
    )
    table = saved(tmp_path, datex.publication("MeasurementSiteTable", body, version), "sites.xml")
    network = Network.from_segments([Segment("A", "a", "b", geometry="LINESTRING (10 50, 10.01 50)")])
    speeds = datex.site("m", AT, [datex.speed(90)], version) + datex.site("r", AT, [datex.speed(30)], version)
    rows, _ = speeds_in(
        tmp_path, datex.publication("MeasuredData", speeds, version), network, detectors=table
    )
    assert rows == [(MINUTE, "A", 90)]
    with pytest.raises(InputError, match="--detectors"):
        read_network(table)


@pytest.mark.parametrize("version", [2, 3])
def test_datex_situations(tmp_path, version):
    place = datex.point(10, 50, 45)
    alert_c = (
        "<alertCLocationCountryCode>8</alertCLocationCountryCode><alertCLocationTableNumber>1"
        "</alertCLocationTableNumber><alertCDirectionCoded>negative</alertCDirectionCoded>"
        "<specificLocation>77</specificLocation>"
    )
    body = (
        datex.situation(
            "1", datex.record("AbnormalTraffic", AT, ""), datex.record("x:Accident", AT, place, "a < b")
        )
        + datex.situation("2", datex.record("MaintenanceWorks", AT, place))
        + datex.situation("3", datex.record("Accident", AT, place), status="test")
        + datex.situation("4", datex.record("VehicleObstruction", AT, alert_c))
    )
    accidents, notices = accidents_in(tmp_path, text := datex.publication("Situation", body, version))
    assert described(accidents) == [("1", AT, 10, 50, 45), ("4", AT, None, None, None)]
    assert (accidents[0].description, accidents[1].segment_id) == ("a < b", "801-00077")
    assert notices == ["file.csv: events left out because they are no accidents: 2"]
    assert len(accidents_in(tmp_path, text, events="all")[0]) == 4
    assert accidents_in(tmp_path, datex.publication("Situation", "", version))[0] == []


def open511(kind):
    place = {"type": "LineString", "coordinates": [[10, 50], [11, 50]]}
    times = {"created": AT, "updated": "2025-03-04T09:00:00Z"}
    return {
        "id": "1",
        "event_type": kind,
        "headline": "x",
        **times,
        "geography": place,
        "roads": [{"direction": "E"}],
    }


def waze(kind):
    return {
        "uuid": "1",
        "type": kind,
        "pubMillis": 1741075200000,
        "magvar": 90,
        "location": {"x": 10, "y": 50},
    }


@pytest.mark.parametrize(
    "content",
    [
        json.dumps({"events": [open511("CONSTRUCTION"), open511("INCIDENT")], "pagination": {"offset": 0}}),
        '<open511 xmlns:gml="urn:gml"><events>'
        + "".join(
            f"<event><id>1</id><headline>x</headline><event_type>{kind}</event_type><created>{AT}</created>"
            "<geography><gml:Point><gml:pos>50 10</gml:pos></gml:Point></geography>"
            "<roads><road><direction>E</direction></road></roads></event>"
            for kind in ("INCIDENT", "SPECIAL_EVENT")
        )
        + "</events></open511>",
        json.dumps(
            {
                "startTimeMillis": 1,
                "jams": [{"uuid": 5, "speedKMH": 3}],
                "alerts": [waze("ACCIDENT"), waze("POLICE")],
            }
        ),
        "\n".join(map(json.dumps, [waze("HAZARD"), waze("ACCIDENT")])),
        '<rss xmlns:g="urn:g" xmlns:l="urn:l"><channel>'
        + "".join(
            "<item><pubDate>Tue Mar 4 08:00:00 +0000 2025</pubDate><g:point>50 10</g:point><l:uuid>1</l:uuid>"
            f"<l:magvar>90</l:magvar><l:type>{kind}</l:type></item>"
            for kind in ("ACCIDENT", "JAM")
        )
        + "</channel></rss>",
        "<active_incidents time_stamp='Tue Mar 04 09:00:00 UTC 2025'>"
        + "".join(
            f"<incident name='1' event_type='INCIDENT_{kind}' event_date='Tue Mar 04 08:00:00 UTC 2025' "
            "dir='EB' lon='10' lat='50' cleared='false'/>"
            for kind in ("CRASH", "ROADWORK")
        )
        + "</active_incidents>",
        "".join(
            f'1,GGCC,250304GG1,03/04/2025 00:00:00,{kind},"I80 E, Oak",X,,,50,10,4,1,,80,E,1.2,3.4,,9\n'
            for kind in ("1183-Trfc Collision-Unkn Inj", "CZP-Assist with Construction")
        ),
    ],
    ids=["Open511", "Open511 XML", "Waze", "Waze lines", "Waze GeoRSS", "IRIS", "CHP"],
)
def test_only_the_accidents_of_a_feed_are_taken(tmp_path, content):
    accidents, notices = accidents_in(tmp_path, content)
    assert described(accidents) == [("1", AT, 10, 50, 90)]
    assert "file.csv: events left out because they are no accidents: 1" in notices


def test_waze_without_a_heading_or_without_alerts(tmp_path):
    [accident], _ = accidents_in(tmp_path, json.dumps({"alerts": [waze("ACCIDENT") | {"magvar": 0}]}))
    assert accident.bearing is None
    assert (
        accidents_in(tmp_path, json.dumps({"startTimeMillis": 1, "jams": [{"uuid": 5, "speed": 3}]}))[0] == []
    )


def test_real_samples(reference_data):
    """The figures are from a separate reading of the files with the csv and re modules."""
    formats = reference_data / "data" / "formats"
    portal = formats / "portal"
    dataset = load_dataset([portal], [], portal, InputSettings(detectors=portal / "freeway_detectors.csv"))
    assert (len(dataset.speeds), dataset.network.length_m("1046")) == (1020, 3041.66)
    assert len(speeds_in(formats, formats / "datex" / "trafficspeed.xml.gz")[0]) == 238
    assert len(accidents_in(formats, formats / "open511")[0]) == 4
    assert accidents_in(formats, formats / "datex" / "situation.xml")[0][0].segment_id == "617+00992"
    assert read_network(formats / "pems").incoming("400001") == ("400965",)
    assert read_network(formats / "gmns-interchange").length_m("578653") == pytest.approx(668.4, abs=0.1)
