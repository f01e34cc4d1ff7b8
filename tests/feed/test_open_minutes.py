import polars as pl
from hypothesis import given
from hypothesis import strategies as st

from consumers.producers.feed.open_minutes import ROW, OpenMinutes

START = 29_000_000 * 60
NOW = START + 86_400


def snapshot(*rows):
    """Rows of segment, seconds from the start, and speed."""
    return pl.DataFrame([(i, (START + at) * 1000, kmh, None) for i, at, kmh in rows], ROW, orient="row")


def marks(minutes, *snapshots):
    return [(minutes.take(snapshot(*rows), NOW), minutes.mark - START // 60)[1] for rows in snapshots]


def test_a_minute_is_complete_as_soon_as_the_pace_is_known():
    assert marks(OpenMinutes(2), *([("A", at, 50)] for at in (0, 60, 120))) == [0, 2, 3]
    assert marks(OpenMinutes(2), *([("A", at, 50)] for at in (0, 30, 60, 90))) == [0, 1, 1, 2]
    assert marks(OpenMinutes(2), *([("A", at, 50)] for at in (0, 300, 600))) == [0, 6, 11]


def test_a_dead_or_fast_segment_sets_the_pace_only_briefly():
    rounds = [
        [*((str(n), at, 50) for n in range(20)), ("dead", 60, 50), ("fast", at + 240, 50)]
        for at in range(60, 420, 60)
    ]
    assert marks(OpenMinutes(2), *rounds) == [1, 1, 1, 5, 6, 7]


def test_what_cannot_be_used_is_counted():
    minutes = OpenMinutes(0)
    marks(minutes, *([("A", at, 50), ("B", at, 50)] for at in (7200, 7260)))
    release = minutes.take(
        snapshot(("late", 7200, 1), ("stale", 0, 2), ("ahead", 90_000, 3), ("A", 7320, 4), ("B", 7320, None)),
        NOW,
    )
    assert (release.late["kmh"].to_list(), release.stale, release.ahead) == ([1], 1, 1)
    assert release.complete["kmh"].to_list() == [4]


@given(st.sampled_from([20, 30, 60, 120]), st.data())
def test_each_reading_is_released_once_and_in_time_through_repeats_and_restarts(step, data):
    lags = [0, 0, *data.draw(st.lists(st.integers(0, 120 // step), max_size=2))]
    minutes, released, listed = OpenMinutes(2), [], set()
    for number in range(10):
        rows = [
            (str(i), (number + 9 - lag) * step, data.draw(st.sampled_from([None, 5.0])))
            for i, lag in enumerate(lags)
        ]
        listed |= {(i, (START + at) * 1000) for i, at, kmh in rows if kmh}
        for _ in range(data.draw(st.integers(1, 2))):
            before = minutes.mark
            release = minutes.take(snapshot(*rows), NOW)
            assert release.late.is_empty()
            assert all(before <= at // 60_000 < minutes.mark for at in release.complete["epoch_ms"])
            released += release.complete.select("segment_id", "epoch_ms").rows()
        minutes = OpenMinutes(2, minutes.saved())
    assert sorted(released) == sorted(row for row in listed if row[1] // 60_000 < minutes.mark)
    assert minutes.mark >= (START + (18 - max(lags)) * step) // 60
