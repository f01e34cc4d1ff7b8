import random

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from monitor.errors import InputError
from monitor.history import SpeedHistory, load_dataset
from monitor.settings.inputs import InputSettings
from monitor.speeds import from_steps, to_steps
from tests.history.files import HEADER, saved, speeds_in


def minutes(*speeds, every=1, segment="A"):
    return "".join(f"{segment},{1_742_800_000 + 60 * every * n},{speed}\n" for n, speed in enumerate(speeds))


def kmh(rows):
    return [speed for _, _, speed in rows]


def test_missing_marks_are_missing_minutes_and_zero_is_a_standstill(tmp_path):
    rows, notices = speeds_in(
        tmp_path, HEADER + minutes(0, "", "NA", "n/a", "null", "NaN", "-", -1, "-1.0", 400)
    )
    assert (kmh(rows), notices) == ([0, 400], [])


def test_bad_rows_are_counted_and_shown_with_their_line(tmp_path):
    text = "Title\n\n" + HEADER + minutes(-5, 400.1, "inf", "fast", "88,5", *[50] * 7) + ",1742800000,3\n"
    rows, notices = speeds_in(tmp_path, text)
    assert kmh(rows) == [50] * 7
    assert notices == [
        "file.csv: skipped 6 of 13 rows",
        'file.csv line 4: the speed "-5" is negative',
        'file.csv line 5: the speed "400.1" is over 400 km/h',
        'file.csv line 6: the speed "inf" is not a number',
        'file.csv line 7: the speed "fast" is not a number',
        "file.csv line 8: it has more cells than the header",
    ]


def test_the_limit_applies_after_conversion(tmp_path):
    rows, notices = speeds_in(tmp_path, "id,time,speed\n" + minutes(10, 111, 112), speed_unit="mps")
    assert (kmh(rows), notices[0]) == ([36, 399.6], "file.csv: skipped 1 of 3 rows")


def test_a_bad_cell_of_a_wide_file_costs_only_itself(tmp_path):
    rows, notices = speeds_in(tmp_path, "time,A,B\n1742800000,1,x\n1742800060,,3\n", speed_unit="kmh")
    assert kmh(rows) == [1, 3]
    assert notices == ["file.csv: skipped 1 of 3 cells", 'file.csv line 2: the speed "x" is not a number']


def test_a_lone_reading_rounds_as_it_does_in_the_live_service(tmp_path):
    speeds = [round(0.05 + 0.1 * n, 2) for n in range(2000)]
    for twice in ("", minutes(1, 1, every=0, segment="B")):
        rows, _ = speeds_in(tmp_path, HEADER + minutes(*speeds) + twice)
        assert kmh(row for row in rows if row[1] == "A") == from_steps(to_steps(speeds)).tolist()


def test_a_mean_ignores_missing_lanes_and_is_rounded_once(tmp_path):
    assert kmh(speeds_in(tmp_path, HEADER + minutes(10.04, 10.04, -1, 10.14, "", every=0))[0]) == [10.1]


def test_many_segments_over_many_years(tmp_path):
    expected = [(year, f"s{n:03}", n) for year in ("1971", "2150") for n in range(300)]
    text = "".join(f"{segment},{year}-01-01T00:00Z,{speed}\n" for year, segment, speed in expected[::-1])
    assert [(time[:4], *rest) for time, *rest in speeds_in(tmp_path, HEADER + text)[0]] == expected


def test_whole_numbers_are_their_digits(tmp_path):
    pl.DataFrame({"link_id": [7.0], "timestamp": [1_742_800_000_000], "kmh": [5]}).write_parquet(
        tmp_path / "a"
    )
    assert speeds_in(tmp_path, tmp_path / "a")[0] == [("2025-03-24 07:06", "7", 5)]


def test_a_workbook_names_its_own_rows_and_keeps_numbers_as_typed(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(2, 1, ["link_id", "timestamp", "kmh"])
        sheet.write_row(3, 1, [1234567890, 1_742_800_000_000, 88.25])
        sheet.write_row(5, 1, [7, 1_742_800_000_000, -3])
    rows, notices = speeds_in(tmp_path, tmp_path / "a.xlsx")
    assert rows == [("2025-03-24 07:06", "1234567890", 88.2)]
    assert notices[1] == 'a.xlsx row 6: the speed "-3" is negative'


def test_sparse_data_is_not_taken_for_coarse_data(tmp_path):
    noise = random.Random(0)
    rows, notices = speeds_in(
        tmp_path, HEADER + minutes(*(50 if noise.random() < 0.15 else "" for _ in range(600)))
    )
    assert (len(rows) > 60, notices) == (True, [])


def test_a_few_coarse_segments_are_named_and_not_filled(tmp_path):
    rows, [notice] = speeds_in(
        tmp_path, HEADER + minutes(*[50] * 9) + minutes(*[50] * 9, every=5, segment="B")
    )
    assert len(rows) == 18
    assert "1 of 2 segments, such as B, have 5-minute data" in notice


def test_a_coarse_file_does_not_hide_among_finer_ones(tmp_path):
    saved(tmp_path, HEADER + minutes(*[50] * 200), "fine.csv")
    saved(tmp_path, HEADER + minutes(*[50] * 20, every=5), "coarse.csv")
    _, [notice] = speeds_in(tmp_path, tmp_path)
    assert "coarse.csv: holds 5-minute data among 1-minute data" in notice

    saved(tmp_path, HEADER + minutes(*[50] * 20, every=10), "coarse.csv")
    with pytest.raises(InputError, match=r"coarse\.csv holds 10-minute data"):
        speeds_in(tmp_path, tmp_path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + minutes(*[50] * 9, every=7), "holds 7-minute data"),
        (HEADER + minutes(50, 50, 50, every=15), "holds 15-minute data"),
        (HEADER + minutes(50, -2, -3), "2 of 3 rows cannot be used; the first, line 3"),
        (HEADER, "holds no speeds"),
        (HEADER + minutes("NA"), "holds no speeds"),
        (HEADER + minutes(5, segment="x" * 129), "longer than 128 characters"),
        ("link_id,time,speed\n" + minutes(50), "--speed-unit"),
        ("time,A,B\n1742800000,1,2\n", "--speed-unit"),
        ("Ref,time,speed_kmh\n" + minutes(50), "--column segment_id=COLUMN"),
        ("link_id,when,speed_kmh\n" + minutes(50), "--column timestamp=COLUMN"),
        ("link_id,time,flow\n" + minutes(50), "--column speed_UNIT=COLUMN"),
        ("link_id,tmc,time,kmh\n1," + minutes(50), "link_id and tmc could both be segment_id"),
    ],
)
def test_refusals_name_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        speeds_in(tmp_path, text)


def test_history_reads_any_window():
    history = SpeedHistory.from_matrix(["b", "a"], 100, [[1.26, np.nan, 3], [np.nan, np.nan, 0]])
    expected = [[np.nan, 1.3, np.nan, 3, np.nan], [np.nan] * 5, [np.nan, np.nan, np.nan, 0, np.nan]]
    np.testing.assert_array_equal(history.read(["b", "c", "a"], 99, 5), expected)
    assert np.isnan(history.read(["a"], 2**32 + 100, 5)).all()
    assert (len(history), history.first_minute, history.last_minute) == (3, 100, 102)
    assert list(history.minutes()) == [(100, ["b"], [1.3]), (102, ["a", "b"], [0, 3])]


@pytest.mark.parametrize("speeds", [[[-1]], [[np.inf]], [[401]], [[1], [2]]])
def test_a_matrix_is_checked(speeds):
    with pytest.raises(InputError):
        SpeedHistory.from_matrix(["a"], 0, speeds)


def interval_of(folder, text):
    data = load_dataset([saved(folder, HEADER + text)], [], None, InputSettings())
    return data.speeds.interval_minutes, data.notices


@pytest.mark.parametrize("interval", [2, 3, 4, 5])
def test_an_interval_of_up_to_five_minutes_is_detected_despite_gaps(interval, tmp_path):
    found, [notice] = interval_of(tmp_path, minutes(50, 51, "", 52, 53, 54, "", "", 55, 56, every=interval))

    assert found == interval
    assert f"holds {interval}-minute data; each reading counts once" in notice


def test_values_that_are_repeated_each_minute_are_detected(tmp_path):
    found, [notice] = interval_of(tmp_path, minutes(*(50 + minute // 3 % 7 for minute in range(90))))

    assert found == 3
    assert "3-minute data, repeated each minute" in notice


def test_steady_speeds_that_seldom_change_are_not_taken_for_repeats(tmp_path):
    assert interval_of(tmp_path, minutes(*[90] * 20, *[20] * 25, *[90] * 45)) == (1, [])
