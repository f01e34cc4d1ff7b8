import numpy as np
import pytest

from consumers.cli.setting_sources import load_settings
from consumers.settings.stream import StreamSettings
from monitor.analysis import analyze_accident
from monitor.errors import InputError
from monitor.settings.analysis import AnalysisSettings
from monitor.study.grid import make_grid
from monitor.study.tuning import tune
from tests.analysis import town
from tests.estimation.traffic import queued

# An accident on E, which no road flows into, then stays there.
SETTINGS = AnalysisSettings(head_search_m=1000)


def test_a_length_is_split_like_the_settings():
    grid = make_grid(SETTINGS, [90, 100, 90], [20, "all"])
    assert [(point.minutes_before, point.minutes_after, point.window) for point in grid] == [
        (30, 60, 20),
        (30, 60, "all"),
        (33, 67, 20),
        (33, 67, "all"),
    ]


def test_the_score_is_the_mean_variance_over_the_replicates():
    done = []
    accidents = [town.accident(), town.accident(segment_id="nowhere"), town.accident(segment_id="E")]
    tuning = tune(accidents, town.NETWORK, town.speeds(), SETTINGS, on_accident=lambda: done.append(1))
    assert (len(tuning.grid), tuning.roads, len(done)) == (16, 4, 3)
    for point in tuning.grid:
        roads = analyze_accident(accidents[0], town.NETWORK, town.speeds(), point.settings).roads
        variances = [road.causal.variance for road in roads if road.causal]
        assert point.score == pytest.approx(np.mean(variances) / 100, abs=1e-4)
        assert tuning.best.score <= point.score


def test_leaving_a_noisy_road_out_gains_nothing():
    # S reports for 80 minutes: enough for a series of 120, too few for one of 180.
    history = town.speeds(S=np.where(np.abs(np.arange(180) - 69.5) < 40, queued(None), np.nan))
    tuning = tune([town.accident()], town.NETWORK, history, SETTINGS, lengths=[120, 180], windows=[40])
    short, long = (
        {
            road.segment_id: road.causal.variance
            for road in analyze_accident(town.accident(), town.NETWORK, history, point.settings).roads
            if road.causal
        }
        for point in tuning.grid
    )
    assert (tuning.roads, [point.estimated for point in tuning.grid]) == (4, [4, 3])
    charge = max(short["S"], np.var(np.arange(1, 25)))
    assert tuning.grid[1].score == pytest.approx((sum(long.values()) + charge) / 4 / 100, abs=1e-4)


def test_there_must_be_something_to_tune_on():
    for accidents in [], [town.accident(segment_id="E")]:
        with pytest.raises(InputError, match="no road has an estimate"):
            tune(accidents, town.NETWORK, town.speeds(), SETTINGS)


@pytest.mark.parametrize(("length", "window"), [(120, 30), (330, "all")])
def test_the_command_writes_settings_that_the_service_takes(spillback, files, tmp_path, length, window):
    path = tmp_path / "tuned.toml"
    flags = "--lengths", length, "--windows", window, "--normalisation", "z-score", "--out", path
    for _ in range(2):
        status, out, _ = spillback("tune", *files, *flags)
        assert status == 0
    settings = load_settings(StreamSettings, {}, path)
    assert (settings.series_length, settings.window, settings.normalisation) == (length, window, "z-score")
    assert f"--window {window}" in out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--lengths", "90,x"], "--lengths takes"),
        (["--lengths", "12"], "length 12"),
        (["--windows", "1"], "window 1"),
    ],
)
def test_a_bad_grid_gives_one_line(spillback, files, tmp_path, flags, cause):
    status, _, err = spillback("tune", *files, *flags, "--out", tmp_path / "tuned.toml")
    assert (status, err.count("\n")) == (1, 1)
    assert cause in err


def test_other_settings_are_not_overwritten(spillback, files, tmp_path):
    path = tmp_path / "service.toml"
    path.write_text('namespace = "live"')
    assert "namespace, which would be lost" in spillback("tune", *files, "--out", path)[2]
    assert path.read_text() == 'namespace = "live"'
