import json

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from monitor.analysis import analyze_accident
from monitor.settings.analysis import AnalysisSettings
from monitor.study.summary import summarize
from tests.analysis import town
from tests.linking.reports import morning


@pytest.fixture(scope="module")
def results():
    histories = {"first": town.speeds(), "second": town.speeds(D=np.full(180, np.nan))}
    return [
        analyze_accident(town.accident(name), town.NETWORK, history, AnalysisSettings())
        for name, history in histories.items()
    ]


def test_roads_are_counted_per_hop_within_max_hops(results):
    rows = summarize(results)
    assert [row[:4] for row in rows] == [(1, 4, 2, 0.5), (2, 2, 2, 1.0), (3, 2, 1, 0.5)]
    assert rows[0].mean_delay_minutes == pytest.approx(
        np.mean([r.roads[0].causal.delay_minutes for r in results])
    )
    assert summarize(results[1:])[2].mean_delay_minutes is None
    assert summarize([]) == []


@pytest.fixture
def history(results):
    """As on the delay topic: a repeat, and a withdrawal."""
    return [*results, results[0], replace(results[1], revision=2, status="withdrawn", roads=())]


def test_the_command_counts_what_stands(spillback, results, history, tmp_path):
    path = tmp_path / "results.jsonl"
    path.write_bytes(msgspec.json.Encoder().encode_lines(history))
    status, out, _ = spillback("summary", path)
    assert (status, out.splitlines()[0]) == (0, "1 accident: 1 ok")
    assert out.splitlines()[3].split()[:4] == ["1", "2", "1", "50.00%"]
    lines = spillback("summary", path, "--json")[1].splitlines()
    assert [json.loads(line) for line in lines] == [row._asdict() for row in summarize(results[:1])]


def test_without_a_file_it_reads_the_delay_topic(spillback, history, monkeypatch):
    monkeypatch.setattr(
        "consumers.subscribers.outputs.published_results", lambda c: history if c.namespace == "x" else []
    )
    assert spillback("summary", "--namespace", "x")[1].startswith("1 accident: 1 ok")
    assert spillback("summary")[1].strip() == "0 accidents"


def test_it_says_when_settings_are_mixed(spillback, results, tmp_path):
    path = tmp_path / "results.jsonl"
    other = replace(results[1], settings=results[1].settings | {"window": 20})
    path.write_bytes(msgspec.json.Encoder().encode_lines([results[0], other]))
    assert "2 different sets of settings" in spillback("summary", path)[1]


def test_queues_are_counted_beside_the_table_and_suspects_stay_out_of_it(spillback, tmp_path):
    path = tmp_path / "results.jsonl"
    path.write_bytes(msgspec.json.Encoder().encode_lines(morning()))
    assert summarize(morning())[0].roads == 3
    assert "1 queue from 3 reports, and 1 secondary crash." in spillback("summary", path)[1]
    counts = json.loads(spillback("summary", path, "--counts")[1])
    assert counts == {
        "reports": 3,
        "queues": 1,
        "secondary_crashes": 1,
        "suspected": 2,
        "confirmed": 1,
        "minutes_gained": 9,
    }
