"""The ways in which publishers fill DATEX II."""

import json

import pytest

from monitor.errors import InputError
from monitor.network import Network, Segment
from monitor.tabular.formats import xml_stream
from tests import datex
from tests.datex import flow, speed
from tests.history.files import accidents_in, saved, speeds_in

AT = "2025-03-04T08:00:00Z"
HERE = datex.point(10, 50)


def occupancy(percent):
    return f"<basicData><occupancy><percentage>{percent}</percentage></occupancy></basicData>"


@pytest.mark.parametrize(
    ("values", "kmh"),
    [
        ([speed(100), flow(120), flow(60), speed(0), flow(0), flow(0), speed(60), flow(0), flow(60)], 90),
        ([flow(120), flow(60), speed(100), flow(0), speed(0), flow(60), speed(60)], 90),
        ([speed(100), flow(120), flow(60), speed(0), flow(0), speed(60), flow(60)], 90),
        ([speed(80), occupancy(5), speed(0), occupancy(0)], 80),
        ([speed(80), occupancy(5), speed(0), occupancy(95)], 40),
        ([speed(100), speed(60), flow(600)], 80),
    ],
)
def test_each_lane_has_its_own_flows_and_occupancy(tmp_path, values, kmh):
    text = datex.publication("MeasuredData", datex.site("A", AT, values))
    assert speeds_in(tmp_path, text)[0][0][2] == kmh


def situations(**records):
    return datex.publication("Situation", "".join(datex.situation(i, *r) for i, r in records.items()))


def record(kind, **details):
    return datex.record(kind, AT, HERE, more="".join(f"<{k}>{v}</{k}>" for k, v in details.items()))


def test_which_situations_are_accidents(tmp_path):
    obstructions = "brokenDownBus", "vehicleOnFire", "snowplough", "militaryConvoy", "other"
    text = situations(
        **{name: [record("VehicleObstruction", vehicleObstructionType=name)] for name in obstructions},
        caused=[record("GenericSituationRecord", causeType="accident")],
        works=[record("GenericSituationRecord", causeType="roadMaintenance")],
        cancelled=[record("AbnormalTraffic", causeType="accident"), record("Accident", cancel="true")],
        replaced=[record("Accident", cancel="true"), record("Accident")],
    )
    accidents, notices = accidents_in(tmp_path, text)
    assert [a.event_id for a in accidents] == ["brokenDownBus", "vehicleOnFire", "caused", "replaced"]
    assert notices[-1] == "file.csv: accidents left out because they were cancelled: 1"


@pytest.mark.parametrize(
    ("srs_name", "positions"),
    [
        (None, "50 9 51 9"),
        ("WGS 84", "50 9 51 9"),
        ("urn:ogc:def:crs:EPSG::4258", "50 9 51 9"),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", "9 50 9 51"),
        ("EPSG:25832", "500000 5538630.7 0 0"),
        ("http://www.opengis.net/def/crs/EPSG/0/3044", "5538630.7 500000 0 0"),
    ],
)
def test_a_line_is_in_its_own_system_and_order_of_axes(tmp_path, srs_name, positions):
    named = f' srsName="{srs_name}"' if srs_name else ""
    line = f"<gmlLineString{named}><posList>{positions}</posList></gmlLineString>"
    plain_xml = f"<a><event><id>1</id><time>{AT}</time>{line}</event></a>"
    for text in (situations(a=[datex.record("Accident", AT, line)]), plain_xml):
        [accident], _ = accidents_in(tmp_path, text, crs="EPSG:31370")
        assert (accident.longitude, accident.latitude) == pytest.approx((9, 50), abs=1e-5)


@pytest.mark.parametrize("typed", [True, False])
def test_every_payload_is_read_however_far_in(tmp_path, monkeypatch, typed):
    monkeypatch.setattr(xml_stream, "MAX_RECORD_BYTES", 300_000)
    sites = f'<measurementSite id="m">{datex.point(10.005, 50, 90)}</measurementSite>'
    payloads = [
        ("MeasurementSiteTable", sites + f'<measurementSite id="far">{" " * 99_000}</measurementSite>' * 7),
        ("MeasuredData", datex.site("m", AT, [speed(90)], 3)),
        ("Situation", datex.situation("1", record("Accident"))),
        ("MeasuredData", datex.site("m", "2025-03-04T08:01:00Z", [speed(80)], 3)),
    ]
    body = "".join(datex.publication(kind, content, 3) for kind, content in payloads)
    body = body if typed else body.replace('Publication"', '"')
    file = saved(tmp_path, f"<messageContainer>{body}</messageContainer>")
    network = Network.from_segments([Segment("A", "a", "b", geometry="LINESTRING (10 50, 10.01 50)")])
    assert [row[1:] for row in speeds_in(tmp_path, file, network, detectors=file)[0]] == [
        ("A", 90),
        ("A", 80),
    ]
    assert len(accidents_in(tmp_path, file)[0]) == 1


def test_a_refusal_or_a_cut_is_no_quiet_feed(tmp_path):
    with pytest.raises(InputError, match="wrongPartner"):
        accidents_in(
            tmp_path,
            "<d2LogicalModel><exchange><denyReason>wrongPartner</denyReason></exchange></d2LogicalModel>",
        )
    with pytest.raises(InputError, match="cannot be read"):
        accidents_in(tmp_path, "<d2LogicalModel><exchange>")


@pytest.mark.parametrize("id_key", ["idG", "_id"])
def test_version_3_as_json(tmp_path, id_key):
    def event(name, kind):
        place = {"pointCoordinates": {"latitude": 50, "longitude": 10}}
        comment = [{"comment": {"values": [{"lang": "en", "value": "a\x01b"}]}}]
        details = {
            "situationRecordCreationTime": AT,
            "locationReference": place,
            "generalPublicComment": comment,
        }
        return {id_key: name, "situationRecord": [{kind: details}]}

    lanes = [
        {"averageVehicleSpeed": {"speed": v, "numberOfInputValuesUsed": n}} for v, n in ((100, 3), (60, 1))
    ]
    site = {
        "measurementSiteReference": {id_key: "A"},
        "measurementTimeDefault": {"timeValue": AT},
        "physicalQuantity": [{"physicalQuantity": {"basicData": lane}} for lane in lanes],
    }
    events = [event("1", "situationAccident"), event("2", "situationMaintenanceWorks")]
    payloads = [
        {"situationSituationPublication": {"situation": events}},
        {"roadTrafficDataMeasuredDataPublication": {"siteMeasurements": [site]}},
    ]
    text = json.dumps({"payload": payloads}, indent=1)
    assert [(a.event_id, a.latitude, a.description) for a in accidents_in(tmp_path, text)[0]] == [
        ("1", 50, "a b")
    ]
    assert speeds_in(tmp_path, text)[0] == [("2025-03-04 08:00", "A", 90)]
