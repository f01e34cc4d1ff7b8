"""With `--find-incidents`, the service gives the suspects of the files and all that follows from them."""

import functools
import random
import time

import pytest

from consumers.producers.replay import closing_minute
from consumers.settings.stream import StreamSettings
from monitor.store.progress import read_progress
from tests.faults.test_crashes import pieces
from tests.servers import wait_until
from tests.traffic import START, analyzed, by_event, mark, town, with_suspects

FIND = "--find-incidents"
SETTINGS = StreamSettings(find_incidents=True)


@functools.cache
def found(stretches):
    dataset = with_suspects(town(stretches), SETTINGS)
    assert len(dataset.accidents) >= len(town(stretches).accidents) + stretches
    return dataset


def finish(deployment, stretches):
    dataset = found(stretches)
    end = closing_minute(town(stretches), SETTINGS.minutes_after, with_suspects=True)
    for partition in range(deployment.partitions):
        deployment.send_speed(mark(end), partition)
    deployment.transport.flush()
    wait_until(lambda: read_progress(deployment.database).screened_until == end, "all is screened")
    deployment.assert_published(analyzed(dataset, until=end))
    reports = by_event(deployment.transport.read({deployment.topics.accidents: {}}))
    assert {event_id: len(versions) for event_id, versions in reports.items()} == {
        accident.event_id: 1 for accident in dataset.accidents
    }


def test_suspects_through_a_kill_and_an_empty_redis(deployment):
    traffic, service = town(2), deployment.start(FIND).ready()
    deployment.feed(traffic, stop=START + 130)
    deployment.wait_for_event_time(START + 100)
    service.kill()
    deployment.start(FIND)
    deployment.feed(traffic, START + 130, START + 430)
    deployment.wait_for_event_time(START + 420)
    deployment.redis.kill()
    deployment.feed(traffic, START + 430)
    deployment.redis.start()
    finish(deployment, 2)


@pytest.mark.slow
def test_suspects_while_processes_join_and_are_killed(deployment):
    traffic, moments = town(3), random.Random(5)
    running = [deployment.start(FIND).ready() for _ in range(2)]
    for start, stop in pieces(traffic, 5, seed=5):
        deployment.feed(traffic, start, stop, singly=True)
        time.sleep(moments.uniform(0, 0.2))
        running.pop(0).kill()
        running.append(deployment.start(FIND).ready())
    finish(deployment, 3)


@pytest.mark.slow
def test_suspects_with_the_accident_consumer_down_and_redis_lost_meanwhile(deployment):
    deployment.start(FIND, role="speeds").ready()
    deployment.feed(town(3))
    wait_until(lambda: read_progress(deployment.database).speeds(0).held_back, "ingest waits")
    deployment.redis.kill()
    deployment.redis.start()
    deployment.start(FIND, role="accidents")
    finish(deployment, 3)
