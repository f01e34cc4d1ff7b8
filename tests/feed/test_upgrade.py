"""The state folder that release 0.1 wrote, with an open minute, a waiting download and two accidents."""

import shutil
from pathlib import Path

import pytest

from tests.feed.polled import Polled


@pytest.fixture
def state(tmp_path):
    return shutil.copytree(Path(__file__).with_name("state_of_0.1"), tmp_path / "state")


def test_the_open_minute_and_the_waiting_download_are_sent_and_nothing_twice(agency, state):
    feed = Polled(agency, state, "speeds", topic_id="topic")
    feed.serve("id,time,kph\nA,2025-03-04T08:00:30Z,90\nA,2025-03-04T08:01:30Z,60\n")
    assert feed.speeds() == [("08:01", {"A": 50})]


def test_the_accidents_that_were_sent_are_known(agency, state):
    feed = Polled(agency, state, "accidents", topic_id="topic")
    feed.serve("id,time,lat,lon\n1,2025-03-04T08:00:00Z,50,10\n2,2025-03-04T08:00:00Z,50,11\n")
    assert feed.reports("longitude") == [("2", 11)]
    assert feed.metric("feed_accidents_total", outcome="corrected") == 1
