import csv
import gzip
import json
import os
from pathlib import Path

import msgspec
import pytest

from monitor.atomic import write_atomically
from monitor.errors import InputError
from monitor.network import Network, Segment
from monitor.report.files import latest_revisions, read_results, write_results, write_warnings
from tests.linking.reports import morning
from tests.report.samples import make_network, make_result, make_warning, unplaced_result

RESULTS = [make_result("e1", name="Größe\u2028길"), make_result("e2")]
TEXT = "".join(msgspec.json.encode(result).decode() + "\n" for result in RESULTS)
FIRST, SECOND = TEXT.split("\n")[:2]


def csv_rows(tmp_path, results):
    write_results(results, tmp_path / "out.CSV")
    with (tmp_path / "out.CSV").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def features(tmp_path, results, network):
    write_results(results, tmp_path / "out.geojson", network)
    collection = json.loads((tmp_path / "out.geojson").read_bytes())
    assert collection["type"] == "FeatureCollection"
    return collection["features"]


def test_results_are_written_by_time_and_id(tmp_path):
    ordered = [make_result("z", minute=-5), make_result("a"), make_result("b")]
    write_results(ordered[::-1], tmp_path / "out.jsonl")
    assert (tmp_path / "out.jsonl").read_bytes().splitlines() == [msgspec.json.encode(r) for r in ordered]


def test_warnings_of_one_accident_and_minute_keep_their_order(tmp_path):
    warnings = [
        make_warning("b", "1"),
        make_warning("a", "9"),
        make_warning("a", "2"),
        make_warning("c", "0", 4),
    ]
    write_warnings(warnings, tmp_path / "out.jsonl")
    lines = (tmp_path / "out.jsonl").read_bytes().splitlines()
    assert [json.loads(line)["segment_id"] for line in lines] == ["0", "9", "2", "1"]


def test_the_highest_revision_stands_unless_it_is_a_withdrawal():
    results = [
        make_result("corrected", revision=2),
        make_result("corrected"),
        make_result("gone", revision=2, status="withdrawn"),
        make_result("gone"),
        make_result("back", revision=2, status="withdrawn"),
        make_result("back", revision=3),
    ]
    assert [(r.event_id, r.revision) for r in latest_revisions(results)] == [("back", 3), ("corrected", 2)]


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(TEXT.encode(), id="plain"),
        pytest.param(TEXT.replace("\n", "\r\n").encode("utf-16"), id="powershell"),
        pytest.param(TEXT.encode("utf-32"), id="utf-32"),
        pytest.param(TEXT.replace("\n", "\r").encode(), id="old-mac"),
        pytest.param(f"\ufeff{SECOND}\n \n\ufeff{FIRST}".encode(), id="joined"),
        pytest.param(gzip.compress(TEXT.encode()), id="gzip"),
    ],
)
def test_a_results_file_reads_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "in.jsonl").write_bytes(data)
    assert read_results(tmp_path / "in.jsonl") == RESULTS


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (SECOND[:80], "truncated"),
        ("event_id,status", "one result a line"),
        ("[", "one result a line"),
        (msgspec.json.encode(make_warning()).decode(), "missing required field"),
        (SECOND.replace('"schema_version":1', '"schema_version":2'), "schema_version"),
        (SECOND.replace("08:00:00Z", "08:00:00"), "has no zone"),
        (SECOND.replace("2025-03-03T10:00", "2925-03-03T10:00"), "longer than a week"),
        (SECOND.replace("2.25", "-2.25"), "negative variance"),
        (SECOND.replace('"segment_id":"D"', '"segment_id":"A"'), "twice"),
        (SECOND.replace("Elm", "Größe"), "save it as UTF-8"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_line_is_named(tmp_path, line, cause):
    (tmp_path / "in.jsonl").write_bytes(f"{FIRST}\n\n".encode() + line.encode("cp1252"))
    with pytest.raises(InputError, match=rf"in\.jsonl, line 3: .*{cause}"):
        read_results(tmp_path / "in.jsonl")


def test_results_can_come_through_a_pipe():
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb"), os.fdopen(writing, "wb") as sink:
        sink.write(gzip.compress(FIRST.encode()))
        sink.close()
        assert len(read_results(Path(f"/dev/fd/{reading}"))) == 1


def test_a_missing_or_cut_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"in\.gz cannot be read"):
        read_results(tmp_path / "in.gz")
    (tmp_path / "in.gz").write_bytes(gzip.compress(TEXT.encode())[:-20])
    with pytest.raises(InputError, match=r"in\.gz cannot be read: .*ended before"):
        read_results(tmp_path / "in.gz")


def test_csv_has_a_row_per_road_and_keeps_accidents_without_roads(tmp_path):
    rows = csv_rows(tmp_path, [make_result(text='a, "b"\nc'), unplaced_result()])
    columns = "event_id", "segment_id", "causal_delay_minutes", "significant", "arrival_delay_minutes"
    assert [[row[column] for column in columns] for row in rows] == [
        ["e1", "B", "3.6", "true", "4"],
        ["e1", "C", "2.5", "false", ""],
        ["e1", "D", "", "", "11"],
        ["lost", "", "", "", ""],
    ]
    assert (rows[0]["description"], rows[0]["reached_at"]) == ('a, "b"\nc', "2025-03-03T08:01:00Z")


@pytest.mark.parametrize("text", ["=1+1", "+1", "-2#0", "@SUM(A1)", "\t=1", "\r=1", " =1", "\uff1d1"])
def test_csv_text_never_starts_a_formula(tmp_path, text):
    result = make_result(text, ids=[text + letter for letter in "ABCD"], name=text, text=text)
    cells = [cell for cell in csv_rows(tmp_path, [result])[0].values() if text in cell]
    assert len(cells) == 9
    assert all(cell.startswith(f"'{text}") for cell in cells)


def test_csv_spells_out_control_characters_and_keeps_other_text(tmp_path):
    text, spelled = "\x1b[2J\x9b\x00\x07 A\xa01\u200c", "\\x1b[2J\\x9b\\x00\\x07 A\xa01\u200c"
    result = make_result(text, ids=[text + letter for letter in "ABCD"], name=text, text=text)
    assert sum(cell.startswith(spelled) for cell in csv_rows(tmp_path, [result])[0].values()) == 9


def test_every_row_and_feature_has_the_links(tmp_path):
    expected = {("seen", "", ""), ("police", "seen", ""), ("driver", "seen", ""), ("shunt", "", "seen")}
    for rows in (
        csv_rows(tmp_path, morning()[:4]),
        [f["properties"] for f in features(tmp_path, morning()[:4], None)],
    ):
        assert {(r["event_id"], r["same_queue_as"] or "", r["secondary_to"] or "") for r in rows} == expected


def test_csv_keeps_negative_numbers(tmp_path):
    accident = msgspec.structs.replace(make_result().accident, longitude=-86.5, latitude=36.1)
    assert csv_rows(tmp_path, [make_result(accident=accident)])[0]["longitude"] == "-86.5"


def test_geojson_has_the_accident_and_its_roads(tmp_path):
    point, own_road, road, *others = features(tmp_path, [make_result()], make_network())
    assert point["geometry"] == {"type": "Point", "coordinates": [10.025, 50]}
    assert [f["properties"]["kind"] for f in (point, own_road, road)] == ["accident", "accident_road", "road"]
    assert road["geometry"] == {"type": "LineString", "coordinates": [[10.01, 50], [10.02, 50]]}
    assert road["properties"].items() >= {"event_id": "e1", "segment_id": "B", "significant": True}.items()
    assert len(others) == 2


def test_geojson_without_coordinates_has_null_geometries(tmp_path):
    assert [f["geometry"] for f in features(tmp_path, [make_result(), unplaced_result()], None)] == [None] * 5
    assert features(tmp_path, [], None) == []


def test_geojson_cuts_a_line_at_the_antimeridian(tmp_path):
    network = Network.from_segments(
        [Segment("A", "1", "0", 900, geometry="LINESTRING (179.5 -16, -179.5 -17)")]
    )
    point, line, *_ = features(tmp_path, [make_result()], network)
    assert point["geometry"]["coordinates"] == [179.5, -16]
    assert line["geometry"]["coordinates"] == [[[179.5, -16], [180, -16.5]], [[-180, -16.5], [-179.5, -17]]]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def chunks():
        yield b"new"
        raise OSError(28, "No space left on device")

    (tmp_path / "out").write_text("old")
    with pytest.raises(InputError, match="No space left"):
        write_atomically(tmp_path / "out", chunks())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out", "old")]


def test_a_rewritten_file_keeps_its_link_and_its_permissions(tmp_path):
    (tmp_path / "private").touch(0o600)
    (tmp_path / "link").symlink_to("private")
    write_atomically(tmp_path / "link", [b"new"])
    assert (tmp_path / "private").read_text() == "new"
    assert (tmp_path / "private").stat().st_mode & 0o777 == 0o600
