"""What agencies' servers do to their speeds, and what `feed` sends and says for it."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from consumers.producers.feed.last_speeds import FROZEN_MINUTES
from tests.feed.polled import Polled
from tests.history.files import saved

START = datetime(2025, 3, 4, 8, tzinfo=UTC)


@pytest.fixture
def feed(agency, tmp_path):
    return Polled(agency, tmp_path, "speeds")


def page(minutes, **speeds):
    time = START + timedelta(minutes=minutes)
    return "id,time,kph\n" + "".join(f"{i},{time},{kmh}\n" for i, kmh in speeds.items())


@pytest.mark.parametrize("flag", [None, "first", "second"])
def test_no_hour_is_lost_when_the_clocks_go_back(agency, tmp_path, flag):
    feed = Polled(agency, tmp_path, "speeds", timezone="Europe/Berlin", repeated_hour=flag)
    times = [datetime(2025, 10, 25, 23, 50, tzinfo=UTC) + timedelta(minutes=10 * n) for n in range(16)]
    local = [f"{time.astimezone(ZoneInfo('Europe/Berlin')):%F %R}" for time in times]
    # B dies at 02:10 of the first pass, and stays listed.
    feed.serve(*(f"id,time,kph\nA,{at},{n}\nB,{local[min(n, 2)]},50\n" for n, at in enumerate(local)))
    assert [(at, kmh["A"]) for at, kmh in feed.speeds()] == [(f"{t:%R}", n) for n, t in enumerate(times)]
    assert [at for at, kmh in feed.speeds() if "B" in kmh] == ["23:50", "00:00", "00:10"]


def test_the_later_value_of_a_reading_stands(feed):
    feed.serve(
        page(0, A=90, B=90), page(0, A=20, B=""), page(0.5, A=40), page(0, A=90, B=""), page(3, A=1, B=1)
    )
    assert feed.speeds()[0] == ("08:00", {"A": 30})


def test_lanes_that_come_in_different_snapshots_do_not_replace_each_other(agency, tmp_path):
    detectors = saved(tmp_path, "detector_id,station_id\nleft,A\nright,A\n")
    feed = Polled(agency, tmp_path, "speeds", detectors=detectors)
    feed.serve(page(0, left=100), page(0, right=10), page(0, right=60), page(1, left=1, right=1))
    assert feed.speeds()[0] == ("08:00", {"A": 80})


def assert_unusable(feed, cause, words):
    assert words in feed.problems.of("speeds")
    assert words in feed.problems.health.readiness_problems()[0]
    assert feed.metric("feed_unusable", cause=cause) == 1


def assert_usable(feed, cause):
    assert (feed.problems.health.readiness_problems(), feed.metric("feed_unusable", cause=cause)) == ([], 0)


def test_a_source_that_repeats_its_speeds_is_reported_until_one_changes(feed, caplog):
    assert_usable(feed.serve(*(page(n, A=80, B=70) for n in range(FROZEN_MINUTES))), "frozen")
    assert_unusable(feed.serve(page(FROZEN_MINUTES, A=80, B=70)), "frozen", "repeats every speed")
    assert "repeats every speed under new times" in caplog.text
    assert_usable(feed.serve(page(FROZEN_MINUTES + 1, A=80, B=71)), "frozen")


def test_a_source_that_is_all_ahead_of_the_clock_is_reported(feed, caplog):
    ahead = (datetime.now(UTC) - START).total_seconds() // 60 + 60
    assert_unusable(feed.serve(page(ahead, A=80, B=70)), "ahead", "ahead of the clock")
    assert "--timezone" in caplog.text
    one_fast_clock = page(0, A=80, B=70) + page(ahead, C=1).partition("\n")[2]
    assert_usable(feed.serve(one_fast_clock, one_fast_clock + "\n"), "ahead")


def test_the_zeros_of_an_outage_are_not_sent_and_those_of_a_queue_are(feed):
    feed.serve(page(0, A=80, B=80, C=80), *(page(n, A=0, B=0, C=0) for n in (1, 2)))
    assert_unusable(feed, "outage", "all its speeds are 0")
    feed.serve(
        page(3, A=80, B=80, C=0), page(4, A=0, B=80, C=80), page(5, A=0, B=0, C=80), page(6, A=0, B=0, C=0)
    )
    assert feed.speeds()[1] == ("08:03", {"A": 80, "B": 80})
    assert feed.speeds()[-1] == ("08:06", {"A": 0, "B": 0, "C": 0})
    assert feed.metric("feed_readings_total", outcome="outage") == 7
    assert_usable(feed, "outage")
