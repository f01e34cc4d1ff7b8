"""Records inside XML and JSON, and the limits on reading them."""

import io
import json
import tarfile
import zipfile

import pytest

from monitor.errors import InputError
from monitor.tabular.formats import xml_stream
from tests.history.files import accidents_in, network_in, speeds_in

AT, LATER = "2025-03-04T08:00:00Z", "2025-03-04T08:01:00Z"
TWO = [("2025-03-04 08:00", "A", 50), ("2025-03-04 08:00", "B", 60)]


@pytest.mark.parametrize(
    "document",
    [
        f'<all time="{AT}"><s sensor="A" kph="50"/><s sensor="B" kph="60"/></all>',
        "<a><date>2025-03-04</date><rows><r><id>A</id><time>08:00Z</time><kph>50</kph></r><!-- note -->"
        "<r><id>B</id><time>08:00Z</time><kph>60</kph></r></rows></a>",
        f'<n:a xmlns:n="urn:x"><n:head><n:timestamp>{AT}</n:timestamp></n:head>'
        '<n:link id="A"><n:speed unit="km/h">50</n:speed><n:limit><n:speed>90</n:speed></n:limit></n:link>'
        '<n:link id="B"><n:speed unit="m/s">16.67</n:speed></n:link></n:a>',
        f'<a time="{AT}"><station id="A"><lane id="1" kph="40" count="2"/><lane id="2" kph="70" count="1"/>'
        '</station><station id="B"><lane id="1" kph="60" count="5"/></station></a>',
        f"<!DOCTYPE a [<!ELEMENT a (s*)>]><a time='{AT}'><s id='A' kph='50'/><s id='B' kph='60'/></a>",
        json.dumps({"time": AT, "data": {"items": [{"id": "A", "kph": 50}, {"id": "B", "kph": 60}]}}),
        json.dumps(
            {
                "id": "feed",
                "stations": [
                    {"id": "A", "time": AT, "lanes": [{"kph": 40, "volume": 2}, {"kph": 70, "volume": 1}]},
                    {"id": "B", "time": AT, "lanes": [{"kph": 60, "volume": 1}]},
                ],
            },
            indent=1,
        ),
        json.dumps(
            [{"id": i, "time": AT, "speed": {"value": v, "unit": "kph"}} for i, v in (("A", 50), ("B", 60))]
        ),
        json.dumps(
            {"features": [{"attributes": {"id": i, "time": AT, "kph": v}} for i, v in (("A", 50), ("B", 60))]}
        ),
        "\n".join(
            json.dumps({"time": AT, "links": [{"id": i, "kph": v}]}) for i, v in (("A", 50), ("B", 60))
        ),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_repeated_record_is_found(tmp_path, document, encoding):
    assert speeds_in(tmp_path, document.encode(encoding)) == (TWO, [])


def test_the_time_before_each_group_counts(tmp_path):
    groups = "".join(
        f'<time>2025-03-04T{8 + n // 60:02}:{n % 60:02}Z</time><s id="A" kph="{n}"/><s id="B" kph="1"/>'
        for n in range(100)
    )
    rows, _ = speeds_in(tmp_path, f"<a>{groups}</a>")
    assert [speed for _, segment, speed in rows if segment == "A"] == list(range(100))


@pytest.mark.parametrize("count", [1, 2])
def test_an_accident_keeps_its_own_time_and_is_one_row(tmp_path, count):
    event = (
        f"<event><id>{{}}</id><start_date>{AT}</start_date><where><lat>50</lat><lon>10</lon></where>"
        "<road><name>X</name><direction>W</direction></road><road><name>Y</name></road></event>"
    )
    works = f"<event><id>w</id><start_date>{AT}</start_date><type>Roadwork</type></event>" * (count - 1)
    text = f'<feed timestamp="{LATER}">{"".join(map(event.format, range(count)))}{works}</feed>'
    accidents, _ = accidents_in(tmp_path, text)
    assert [(a.timestamp.minute, a.latitude, a.bearing) for a in accidents] == [(0, 50, 270)] * count


@pytest.mark.parametrize("empty", [f'<events time="{AT}"/>', '{"events": [], "meta": {"v": 1}}', "[]"])
def test_a_snapshot_may_list_nothing(tmp_path, empty):
    assert accidents_in(tmp_path, empty) == ([], ["file.csv: lists no records"])


def test_a_record_with_an_empty_list_is_no_empty_snapshot(tmp_path):
    record = {"id": 1, "time": AT, "where": {"lat": 50, "lon": 10}, "related_events": []}
    assert [accident.latitude for accident in accidents_in(tmp_path, json.dumps([record]))[0]] == [50]


@pytest.mark.parametrize(
    "reply",
    ['{"error": "no key"}', "<error>no key</error>", f'<events time="{AT}">', "<!DOCTYPE html><html>"],
)
def test_an_error_is_not_an_empty_snapshot(tmp_path, reply):
    with pytest.raises(InputError):
        accidents_in(tmp_path, reply)


@pytest.mark.parametrize("kind", ["zip", "tar"])
def test_an_archive_of_snapshots(tmp_path, kind):
    snapshots = {
        f"day/{n}.xml": f'<a time="{at}"><s id="A" kph="{n}"/></a>'.encode()
        for n, at in enumerate([AT, LATER])
    }
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(buffer, "w")
        if kind == "zip"
        else tarfile.open(fileobj=buffer, mode="w:gz") as archive
    ):
        for name, content in snapshots.items():
            if kind == "zip":
                archive.writestr(name, content)
            else:
                (member := tarfile.TarInfo(f"./{name}")).size = len(content)
                archive.addfile(member, io.BytesIO(content))
    assert [speed for *_, speed in speeds_in(tmp_path, buffer.getvalue())[0]] == [0, 1]


def test_entities_are_refused_and_outside_files_never_read(tmp_path):
    (tmp_path / "own.txt").write_text("kept")
    (tmp_path / "own.dtd").write_text('<!ENTITY e "kept">')
    body = f"<a><r><id>1</id><time>{AT}</time><link_id>A</link_id><notes>&e;</notes></r></a>"
    for declaration in ('"kept"', f'SYSTEM "{tmp_path / "own.txt"}"'):
        with pytest.raises(InputError, match="declares XML entities"):
            accidents_in(tmp_path, f"<!DOCTYPE a [<!ENTITY e {declaration}>]>{body}")
    [accident], _ = accidents_in(tmp_path, f'<!DOCTYPE a SYSTEM "{tmp_path / "own.dtd"}">{body}')
    assert "kept" not in repr(accident)
    with pytest.raises(InputError, match="declares XML entities"):
        network_in(tmp_path, '<!DOCTYPE graphml [<!ENTITY e "x">]><graphml/>')


def test_limits_of_depth_and_size(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="256 levels"):
        speeds_in(tmp_path, "<a>" * 300 + "</a>" * 300)
    row = f'<s id="A" time="{AT}" kph="5"/>'
    monkeypatch.setattr(xml_stream, "MAX_RECORD_BYTES", 1024**2)
    assert len(speeds_in(tmp_path, f"<a>{row * 45_000}</a>")[0]) == 1
    with pytest.raises(InputError, match="over 1 MB of XML in one record"):
        speeds_in(tmp_path, f"<a>{row * 2}{'<x/>' * 300_000}</a>")
    monkeypatch.setattr(xml_stream, "MAX_DOCUMENT_BYTES", 1000)
    with pytest.raises(InputError, match="split it"):
        speeds_in(tmp_path, f"<a>{row * 100}</a>")


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        ('<?xml version="1.0"?>\n<osm version="0.6"><node/></osm>', "network build"),
        (b"\0\0\0\x0e\n\tOSMHeader\x18", "network build"),
        ('<?xml version="1.0"?>\n<!-- <configuration/> -->\n<net version="1.9"/>', "net2geojson"),
        ('<kml xmlns="http://www.opengis.net/kml/2.2"/>', "ogr2ogr"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, content, advice):
    with pytest.raises(InputError, match=advice):
        network_in(tmp_path, content)
