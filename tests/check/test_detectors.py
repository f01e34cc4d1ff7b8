import numpy as np
import pytest

from monitor.check.detectors import find_faults
from monitor.history import SpeedHistory
from tests.network.roads import lettered

IDS = ["ab", "bc", "cd", "de", "ef"]
DAY = 24 * 60


def three_days():
    """A road with two jams a day."""
    minutes = np.arange(3 * DAY)
    is_jammed = (minutes % (DAY // 2) >= 400) & (minutes % (DAY // 2) < 500)
    return np.where(is_jammed, 30, 110) + np.random.default_rng(0).normal(0, 3, (len(IDS), 3 * DAY))


def faults_in(speeds, ids=IDS, network=None):
    history = SpeedHistory.from_matrix(ids, 29_000_000, speeds)
    return [(fault.kind, fault.segment_id) for fault in find_faults(history, network or lettered(*IDS))]


@pytest.mark.parametrize(
    ("start", "change", "kind"),
    [
        (DAY, lambda row: np.nan, "dead"),
        (DAY, lambda row: 0, "dead"),
        (DAY, lambda row: 88, "stuck"),
        (0, lambda row: row / 1.609, "at odds"),
        (0, lambda row: 110 + np.sin(np.arange(len(row))), "at odds"),
    ],
)
def test_a_faulty_detector_is_named_and_its_neighbours_are_not(start, change, kind):
    speeds = three_days()
    speeds[2, start:] = change(speeds[2, start:])
    assert faults_in(speeds) == [(kind, "cd")]


def test_quiet_nights_and_a_pause_of_the_whole_feed_are_no_faults():
    speeds = three_days()
    speeds[1, :360], speeds[2, :360], speeds[:, DAY : 2 * DAY + 100] = np.nan, 105, np.nan
    assert faults_in(speeds) == []


def test_a_segment_without_speeds_is_dead_only_where_most_have_some():
    assert faults_in(three_days()[:4], IDS[:4]) == [("dead", "ef")]
    assert faults_in(three_days()[:2], IDS[:2]) == []


def test_neighbours_are_found_across_unmeasured_road():
    speeds = three_days()[:3]
    speeds[1] /= 2
    assert faults_in(speeds, IDS[::2], lettered(*IDS, "fg", "gh")) == [("at odds", "cd")]
