"""Processes and servers are killed while traffic flows."""

import random
import signal
import time

import pytest

from monitor.minutes import spell_minute
from monitor.store.progress import read_progress
from tests.deployment import Deployment
from tests.servers import own_kafka, wait_until
from tests.traffic import START, analyzed, town

slow = pytest.mark.slow


def pieces(dataset, count, seed):
    """Consecutive spans of minutes that end at seeded random moments."""
    end = dataset.speeds.last_minute + 1
    cuts = sorted(random.Random(seed).sample(range(START + 60, end), count - 1))
    return list(zip([START, *cuts], [*cuts, end], strict=True))


@pytest.mark.parametrize(
    ("victim", "kills", "seed"),
    [("all", 1, 1), pytest.param("speeds", 4, 2, marks=slow), pytest.param("accidents", 4, 3, marks=slow)],
)
def test_sigkill_at_random_moments(deployment, victim, kills, seed):
    traffic, moments = town(3), random.Random(seed)
    if victim != "all":
        deployment.start(role="accidents" if victim == "speeds" else "speeds")
    service = deployment.start(role=victim).ready()
    *interrupted, last = pieces(traffic, kills + 1, seed)
    for start, stop in interrupted:
        deployment.feed(traffic, start, stop - 30)
        deployment.wait_for_event_time(start + (stop - 40 - start) // 2)
        deployment.feed(traffic, max(start, stop - 30), stop, singly=True)
        time.sleep(moments.uniform(0, 0.2))
        service.kill()
        service = deployment.start(role=victim)
    deployment.feed(traffic, *last)
    deployment.finish(traffic)
    deployment.assert_published(analyzed(traffic))


@slow
def test_processes_join_and_leave(deployment):
    traffic = town(3)
    first = deployment.start().ready()
    changes = [
        lambda: deployment.start().ready(),
        lambda: deployment.start().ready(),
        first.stop,
        lambda: deployment.services[1].kill(),
        lambda: deployment.start().ready(),
        lambda: None,
    ]
    for change, (start, stop) in zip(changes, pieces(traffic, len(changes), seed=4), strict=True):
        deployment.feed(traffic, start, stop, singly=True)
        change()
    deployment.finish(traffic)
    deployment.assert_published(analyzed(traffic))


@slow
def test_frozen_process_wakes_after_another_took_over(deployment):
    traffic = town(2)
    frozen = deployment.start().ready()
    deployment.start().ready()
    deployment.feed(traffic, stop=START + 200)
    frozen.process.send_signal(signal.SIGSTOP)
    deployment.feed(traffic, START + 200, START + 400)
    deployment.wait_for_event_time(START + 390)
    frozen.process.send_signal(signal.SIGCONT)
    deployment.feed(traffic, START + 400)
    deployment.finish(traffic)
    deployment.assert_published(analyzed(traffic))


def test_redis_comes_back_empty(deployment):
    traffic = town(2)
    service = deployment.start().ready()
    deployment.feed(traffic, stop=START + 450)
    deployment.wait_for_event_time(START + 440)
    deployment.redis.kill()
    deployment.feed(traffic, START + 450)
    deployment.finish(traffic)
    wait_until(
        lambda: service.metric("spillback_dependency_errors_total", dependency="redis") > 4, "it retries"
    )
    assert service.get("/healthz")[0] == 200
    status, reason = service.get("/readyz")
    assert (status, "Redis" in reason) == (503, True)

    deployment.redis.start()
    deployment.assert_published(analyzed(traffic))
    service.ready()
    assert len(service.logged("retrying")) == len(service.logged("redis is back")) == 1


@slow
def test_redis_comes_back_from_an_older_snapshot(deployment):
    traffic = town(3)
    deployment.start()
    deployment.feed(traffic, stop=START + 150)
    deployment.wait_for_event_time(START + 140)
    with deployment.database.connection() as client:
        client.save()
    deployment.feed(traffic, START + 150, START + 750)
    deployment.wait_for_event_time(START + 740)
    deployment.redis.kill()
    deployment.redis.start()
    assert read_progress(deployment.database).layout is not None
    deployment.feed(traffic, START + 750)
    deployment.finish(traffic)
    deployment.assert_published(analyzed(traffic))


@slow
def test_redis_runs_out_of_memory(deployment):
    traffic = town(2)
    service = deployment.start().ready()
    deployment.feed(traffic, stop=START + 150)
    deployment.wait_for_event_time(START + 140)
    with deployment.database.connection() as client:
        client.config_set("maxmemory", 1)
        deployment.feed(traffic, START + 150)
        deployment.finish(traffic)
        wait_until(lambda: "maxmemory" in service.get("/readyz")[1], "readiness names the cause")
        assert deployment.event_time() < START + 150
        client.config_set("maxmemory", 0)
    deployment.assert_published(analyzed(traffic))


@slow
def test_reset_while_running(deployment, spillback):
    traffic = town(2)
    deployment.start()
    deployment.feed(traffic, stop=START + 450)
    deployment.wait_for_event_time(START + 440)
    assert spillback("reset", *deployment.flags, "--yes")[0] == 0
    deployment.feed(traffic, START + 450)
    deployment.finish(traffic)
    deployment.assert_published(analyzed(traffic))


def test_rebuild_and_record_read_only_what_they_need(deployment, spillback, tmp_path):
    traffic, last = town(6), START + 6 * 300
    service = deployment.start().ready()
    deployment.feed(traffic, stop=last - 150)
    deployment.wait_for_event_time(last - 151)
    service.stop()
    assert spillback("reset", *deployment.flags, "--yes")[0] == 0
    service = deployment.start()
    deployment.wait_for_event_time(last - 151)
    [rebuild] = service.logged("rebuilding")
    assert 6 * 360 < rebuild["records"] < 6 * 450
    deployment.feed(traffic, last - 150)
    deployment.finish(traffic)
    deployment.assert_published(analyzed(traffic))

    span = ["--start", spell_minute(START + 700), "--end", spell_minute(START + 800)]
    readings = sum(len(ids) for minute, ids, _ in traffic.speeds.minutes() if 700 <= minute - START < 800)
    shown = spillback("record", *deployment.flags, *span, "--out", tmp_path / "recorded")[1]
    assert f"Wrote {readings:,} readings" in shown


@slow
def test_broker_restarts(redis_server, tmp_path):
    traffic = town(3)
    with own_kafka() as broker, Deployment(broker.address, redis_server, tmp_path) as deployment:
        service = deployment.start().ready()
        deployment.feed(traffic, stop=START + 700)
        deployment.wait_for_event_time(START + 100)
        files_in_use = service.metric("process_open_fds")
        broker.kill()
        wait_until(lambda: "Kafka" in service.get("/readyz")[1], "readiness names Kafka")
        wait_until(lambda: service.metric("spillback_dependency_errors_total") >= 4, "it retries")
        # Fewer than its clients held; a leak would add four for every retry.
        assert service.metric("process_open_fds") < files_in_use
        assert service.get("/healthz")[0] == 200
        broker.start()
        service.ready()
        deployment.feed(traffic, START + 700)
        deployment.finish(traffic)
        deployment.assert_published(analyzed(traffic))
