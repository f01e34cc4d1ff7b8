"""Files, the embedded replay and the live service give the same bytes."""

import json

import polars as pl
import pytest
from msgspec.structs import replace

from benchmarks.accuracy.harder import averaged
from monitor import recording
from monitor.simulation import simulate_city
from monitor.typical import write_typical
from tests.traffic import START, as_every_week, by_event, town


def files_in(folder):
    return [
        word for name in ("speeds", "accidents") for word in (f"--{name}", next(folder.glob(f"{name}.*")))
    ]


def written(spillback, folder, *command):
    out, arrivals = folder / "results.jsonl", folder / "warnings.jsonl"
    status, _, errors = spillback(
        *command, "--out", out, "--arrivals-out", arrivals, "--queues-out", folder / "states.jsonl"
    )
    assert status == 0, errors
    return out.read_bytes(), arrivals.read_bytes(), (folder / "states.jsonl").read_bytes()


def assert_on_topics(deployment, *files):
    deployment.wait_until_done()
    topics = deployment.topics
    for topic, lines in zip((topics.delays, topics.arrivals, topics.queues), files, strict=True):
        expected = {}
        for line in lines.splitlines():
            expected.setdefault(json.loads(line)["event_id"], []).append(line)
        assert by_event(deployment.transport.read({topic: {}})) == expected


@pytest.mark.parametrize(
    ("name", "service_first"),
    [
        ("demo", True),
        ("demo", False),
        ("sumo", True),
        pytest.param("sumo", False, marks=pytest.mark.slow),
        pytest.param("i24-blockage", True, marks=pytest.mark.slow),
        pytest.param("i24-blockage", False, marks=pytest.mark.slow),
        pytest.param("a8-accident", True, marks=pytest.mark.slow),
        ("a8-accident", False),
    ],
)
def test_three_ways_agree(name, service_first, deployment, spillback, tmp_path, request):
    if name == "demo":
        assert spillback("demo", "--export", folder := tmp_path / "demo")[0] == 0
    else:
        folder = request.getfixturevalue("reference_data") / "data" / name
    files, deployment.network = files_in(folder), folder / "network.csv"
    results, warnings, states = written(
        spillback, tmp_path, "analyze", *files, "--network", deployment.network
    )
    assert b'"status":"ok"' in results
    embedded = written(spillback, tmp_path, "replay", "--embedded", *files, "--network", deployment.network)
    assert embedded == (results, warnings, states)

    if service_first:
        deployment.start().ready()
    form = ["--single-readings"] if (name, service_first) == ("demo", False) else []
    assert spillback("replay", *files, *deployment.flags, "--rate", "max", *form)[0] == 0
    if not service_first:
        deployment.start()
    assert_on_topics(deployment, results, warnings, states)


def test_the_demo_says_what_it_is_and_equals_the_analysis_of_its_files(spillback, tmp_path):
    status, shown, _ = spillback("demo", "--out", tmp_path / "demo.jsonl")
    assert status == 0
    assert shown.startswith("Simulated traffic")
    spillback("demo", "--export", tmp_path)
    results, *_ = written(
        spillback, tmp_path, "analyze", *files_in(tmp_path), "--network", tmp_path / "network.csv"
    )
    assert (tmp_path / "demo.jsonl").read_bytes() == results
    assert b'"located_by":"queue_head"' in results
    assert b'"reason":"older_than_accident"' in results


def assert_agree_at(interval, files, flags, deployment, spillback, folder):
    """The files' interval is detected; the service has to be told."""
    known = *files, *flags, "--network", deployment.network
    results, warnings, states = written(spillback, folder, "analyze", *known)
    assert f'"interval_minutes":{interval}'.encode() in results
    assert b'"kind":"reached"' in warnings
    assert written(spillback, folder, "replay", "--embedded", *known) == (results, warnings, states)

    deployment.start("--interval-minutes", interval, *flags).ready()
    status, _, errors = spillback("replay", *files, *deployment.flags)
    assert (status, f"needs --interval-minutes {interval}" in errors) == (0, True)
    assert_on_topics(deployment, results, warnings, states)
    return results


@pytest.mark.parametrize(
    ("interval", "stamp"), [(5, "start"), pytest.param(3, "end", marks=pytest.mark.slow)]
)
def test_they_agree_on_coarse_speeds_and_misplaced_reports(interval, stamp, deployment, spillback, tmp_path):
    traffic = town()
    recording.write_speeds(tmp_path, averaged(traffic.speeds, interval).minutes())
    first, *others = traffic.accidents
    recording.write_accidents(tmp_path, [replace(first, segment_id="kestrel-e7"), *others])
    write_typical(as_every_week(simulate_city(1, START + 200).dataset), tmp_path / "typical")
    flags = "--interval-stamp", stamp, "--typical", tmp_path / "typical"

    assert b"queue_head" in assert_agree_at(
        interval, files_in(tmp_path), flags, deployment, spillback, tmp_path
    )


@pytest.mark.slow
@pytest.mark.parametrize("learn", [False, True])
def test_they_agree_on_a_month_of_amsterdam(learn, reference_data, deployment, spillback, tmp_path):
    folder = reference_data / "data" / "amsterdam"
    speeds = pl.scan_parquet(folder / "speeds.parquet").filter(pl.col("timestamp").dt.month() == 3)
    speeds.sink_parquet(tmp_path / "speeds.parquet")
    accidents = pl.read_csv(folder / "accidents.csv").filter(pl.col("timestamp").str.starts_with("2018-03"))
    accidents.write_csv(tmp_path / "accidents.csv")
    deployment.network, typical = folder / "network.csv", tmp_path / "typical"
    if learn:
        spillback(
            "typical",
            "--speeds",
            folder / "speeds.parquet",
            "--timezone",
            "Europe/Amsterdam",
            "--out",
            typical,
        )

    assert_agree_at(2, files_in(tmp_path), ("--typical", typical) * learn, deployment, spillback, tmp_path)
