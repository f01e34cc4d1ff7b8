import numpy as np
import pytest

from monitor import estimate_delay
from monitor.analysis import analyze_accident
from monitor.settings.analysis import AnalysisSettings
from monitor.study.columns import read_pair
from monitor.study.comparison import compare_accident, compare_pair
from tests.analysis import town
from tests.estimation.traffic import queued

SOURCE, TARGET = queued(0, seed=1), queued(7, seed=2)


@pytest.fixture
def columns(tmp_path):
    path = tmp_path / "pair.csv"
    path.write_text("source,[red]b\n" + "".join(f"{a},{b}\n" for a, b in zip(SOURCE, TARGET, strict=True)))
    return path


def test_a_pair_is_given_to_every_method():
    comparison = compare_pair(SOURCE, TARGET)
    assert comparison.baselines == dict.fromkeys(["TLCC", "DCCA(10)", "DCCA(20)", "DCCA(30)", "DCCA(40)"], 7)
    assert comparison.method.histogram == estimate_delay(SOURCE, TARGET).histogram
    assert (
        comparison.without_normalisation.histogram
        == estimate_delay(SOURCE, TARGET, normalisation="none").histogram
    )


def test_an_accidents_figures_are_those_of_its_result():
    arguments = town.accident(), town.NETWORK, town.speeds(), AnalysisSettings()
    comparison, result = compare_accident(*arguments), analyze_accident(*arguments)
    assert comparison.paths == [path.segments for path in result.paths]
    assert {road: own.method.histogram for road, own in comparison.roads.items()} == {
        road.segment_id: road.causal.histogram for road in result.roads if road.causal
    }
    assert [comparison.roads[road].baselines["TLCC"] for road in "BCD"] == [5, 11, 17]


def test_empty_rows_keep_their_minutes(tmp_path):
    (tmp_path / "pair.csv").write_text("a;b\n1,5;2\n;\nNA;4\n5;6\n")
    *pair, _ = read_pair(tmp_path / "pair.csv", "a", "b")
    np.testing.assert_array_equal(pair, [[1.5, np.nan, np.nan, 5], [2, np.nan, 4, 6]])


def test_the_command_compares_two_columns(spillback, columns):
    status, out, _ = spillback("compare", columns, "--target", "[red]b")
    rows = [line.split() for line in out.splitlines()]
    estimate = estimate_delay(SOURCE, TARGET)
    assert status == 0
    assert ["source", "<-", "[red]b"] in rows
    assert ["DCCA(30)", "7"] in rows
    assert ["Nonlinear", f"*{estimate.mean:.2f}", f"({estimate.variance:.2f})", "1"] in rows


def test_the_command_prints_a_table_per_path(spillback, files):
    status, out, _ = spillback("compare", *files, "--event", "crash")
    rows = [line.split() for line in out.splitlines()]
    assert status == 0
    assert ["TLCC", "5", "11", "17"] in rows
    assert [row[-1] for row in rows if row[:1] == ["Nonlinear"]] == ["3", "0"]


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        ([], "there are 2 accidents"),
        (["--event", "x"], "no accident x"),
        (["--event", "other", "--head-search-m", "1000"], "no road flows"),
    ],
)
def test_the_accident_must_be_clear(spillback, files, extra, cause):
    status, _, err = spillback("compare", *files, *extra)
    assert status == 1
    assert cause in err


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("source,b\n1,2\n", "--target COLUMN"),
        ("source,target\n", "no values"),
        ("source,target\n1,2\n3,fast\n", 'line 3: "fast" is no number'),
        ("source,target\n1,2\n", "at least 29"),
        ("", "pair.csv"),
    ],
)
def test_a_bad_file_gives_one_line(spillback, columns, content, cause):
    columns.write_text(content)
    status, _, err = spillback("compare", columns)
    assert (status, err.count("\n")) == (1, 1)
    assert cause in err


def test_the_two_uses_do_not_mix(spillback, columns, files):
    assert "not both" in spillback("compare", columns, *files)[2]
    assert "all of --speeds" in spillback("compare", *files[:2])[2]
