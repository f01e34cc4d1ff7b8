import base64
import json
import re
import zlib
from pathlib import Path

import pytest

from monitor.minutes import time_of
from monitor.report.files import write_results
from tests.report.samples import REPORTED, make_result, make_speeds

FILES = ("--speeds", "speeds.csv", "--network", "network.csv")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    readings = "".join(
        f"{segment_id},{time_of(minute).isoformat()},{speed}\n"
        for minute, segment_ids, speeds in make_speeds().minutes()
        for segment_id, speed in zip(segment_ids, speeds, strict=True)
    )
    Path("speeds.csv").write_text(f"segment_id,timestamp,speed_kmh\n{readings}")
    Path("network.csv").write_text(
        "segment_id,from_node,to_node,length_m\nA,1,0,500\nB,2,1,700\nC,3,1,400\nD,4,2,300\n"
    )
    Path("accidents.csv").write_text(f"event_id,timestamp,segment_id\ne1,{REPORTED.isoformat()},A\n")
    write_results([make_result()], Path("results.jsonl"))


def only_detail(path):
    (packed,) = re.findall(r'"detail":"([^"]+)"', Path(path).read_text(encoding="utf-8"))
    return json.loads(zlib.decompress(base64.b64decode(packed)))


def test_from_results_alone(spillback):
    status, _, err = spillback("report", "results.jsonl")
    assert (status, err) == (0, f"Wrote the report on 1 accident to {Path.cwd() / 'spillback-report.html'}\n")
    assert only_detail("spillback-report.html")["speeds"] is None


def test_from_results_with_speeds_and_network(spillback):
    status, _, err = spillback("report", "results.jsonl", *FILES, "--out", "r.html")
    assert (status, len(err.splitlines())) == (0, 1)
    detail = only_detail("r.html")
    assert (detail["lengths"], detail["speeds"][0][56:58]) == ([500, 700, 400, 300], [80, 10])


def test_straight_from_the_three_files(spillback):
    assert spillback("report", *FILES, "--accidents", "accidents.csv", "--max-hops", "1")[0] == 0
    result = only_detail("spillback-report.html")["result"]
    assert [road["segment_id"] for road in result["roads"] if road["hop"] == 1] == ["B", "C"]
    assert result["settings"]["max_hops"] == 1


def test_files_that_do_not_belong_to_the_results_are_pointed_out(spillback):
    write_results([make_result(), make_result("e2", ids="WXYZ")], Path("results.jsonl"))
    status, _, err = spillback("report", "results.jsonl", *FILES)
    assert status == 0
    assert "--network lacks the road of 1 of 2 accidents" in err
    assert "--speeds has no reading in the window of 1 of 2 accidents" in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (FILES, "all of --speeds, --accidents and --network"),
        (("results.jsonl", "--accidents", "accidents.csv"), "not both"),
        (("results.jsonl", "--out", "r.pdf"), "must end in .html"),
        (("speeds.csv",), "speeds.csv, line 1: not JSON Lines"),
        (("absent.jsonl",), "absent.jsonl cannot be read"),
    ],
)
def test_a_mistake_gives_one_line(spillback, arguments, cause):
    status, out, err = spillback("report", *arguments)
    assert (status, out, len(err.splitlines())) == (1, "", 1)
    assert cause in err
