from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.errors import InputError
from monitor.minutes import minute_of
from monitor.typical import learn_typical, totals

ZONE = "Europe/Amsterdam"


def local(day, hour=0, minute=0, month=3):
    """March 2025 begins on a Saturday, and its clocks change on the 30th."""
    return minute_of(datetime(2025, month, day, hour, minute, tzinfo=ZoneInfo(ZONE)))


def one_day(day, rush_kmh=40, every=1, month=3):
    """From 6 to 11 o'clock, with a jam from 8 to 9."""
    minutes = np.arange(0, 300, every)
    speeds = np.where((minutes >= 120) & (minutes < 180), rush_kmh, 100.0)
    return ["a"] * len(minutes), local(day, 6, month=month) + minutes, speeds


def range_at(typical, minute, segment_id="a"):
    usual = typical.usual_range(segment_id, minute, 1)
    return usual and tuple(round(level[0]) for level in (usual.low, usual.median, usual.high))


def test_working_days_saturdays_and_sundays_each_have_their_range():
    days = [one_day(day, {1: 70, 2: 90}.get(day % 7, 40)) for day in range(1, 29)]
    typical = learn_typical(days, ZONE)

    assert [range_at(typical, local(day, 8, 30))[1] for day in (4, 8, 9)] == [40, 70, 90]
    assert range_at(typical, local(4, 6, 30)) == (100, 100, 100)
    assert range_at(typical, local(4, 14)) is range_at(typical, local(4, 8), "b") is None


def test_the_rush_hour_keeps_its_local_time_when_the_clocks_change():
    typical = learn_typical([one_day(day) for day in (3, 4, 5)], ZONE)

    assert range_at(typical, local(8, 8, 20, month=4)) == (40, 40, 40)
    assert range_at(typical, local(8, 9, 50, month=4)) == (100, 100, 100)


@pytest.mark.parametrize("ordinary_days", [2, 8, 18])
def test_an_accident_and_a_holiday_stay_outside_the_range(ordinary_days):
    accident, holiday, *others = [day for day in range(1, 32) if day % 7 > 2 or day % 7 == 0]
    days = [one_day(accident, 5), one_day(holiday, 100), *map(one_day, others[:ordinary_days])]

    assert range_at(learn_typical(days, ZONE), local(4, 8, 30)) == (40, 40, 40)


def test_the_range_holds_four_days_in_five():
    random = np.random.default_rng(0)
    days = [
        (["a"], local(4, 8, 15) - week * 7 * 1440, [kmh])
        for week, kmh in enumerate(random.permutation(21) + 40)
    ]

    assert range_at(learn_typical(days, "UTC"), local(4, 8, 15)) == (42, 50, 58)


def test_a_day_counts_the_same_however_many_readings_it_has():
    days = [one_day(3, 20), one_day(4, 60, every=5), one_day(5, 60, every=5), one_day(6, 60, every=10)]

    assert range_at(learn_typical(days, ZONE), local(4, 8, 30))[1] == 60


def test_a_standstill_is_not_taken_for_unknown():
    assert range_at(learn_typical([one_day(day, 0) for day in (3, 4, 5)], ZONE), local(4, 8, 30)) == (1, 1, 1)


@given(st.randoms(use_true_random=False), st.integers(1, 500))
def test_order_and_batches_change_nothing(monkeypatch, random, size):
    noise = np.random.default_rng(0)
    rows = [
        (road, local(day, 8, m), noise.uniform(0, 130))
        for road in "abcde"
        for day in range(3, 8)
        for m in range(0, 60, 4)
    ]
    whole = learn_typical([tuple(zip(*rows, strict=True))], ZONE)
    random.shuffle(rows)
    with monkeypatch.context() as patched:
        patched.setattr(totals, "_ROWS_IN_MEMORY", 50)
        patched.setattr(totals, "_SEGMENTS_PER_FILE", 2)
        parts = learn_typical(
            (tuple(zip(*rows[i : i + size], strict=True)) for i in range(0, len(rows), size)), ZONE
        )

    assert parts.segment_ids == whole.segment_ids
    assert (parts.table == whole.table).all()


@pytest.mark.parametrize(
    ("batches", "zone", "cause"),
    [
        ([one_day(3), one_day(4), one_day(8)], ZONE, "need more history"),
        ([], ZONE, "need more history"),
        ([one_day(3, -1)], ZONE, "outside 0 to 400"),
        ([one_day(3)], "Atlantis", "no time zone Atlantis"),
    ],
)
def test_refusals_name_the_cause_and_leave_nothing_behind(batches, zone, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        learn_typical(batches, zone, tmp_path)
    assert list(tmp_path.iterdir()) == []
