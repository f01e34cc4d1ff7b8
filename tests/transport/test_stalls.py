"""No call to the Kafka client can stall a consumer unnoticed."""

import threading
from contextlib import closing

import pytest
from kafka.future import Future

from consumers.runtime.health import Health
from consumers.runtime.metrics import Metrics
from consumers.runtime.retries import Worker
from consumers.transport import kafka_clients, kafka_subscription
from consumers.transport.connections import open_kafka
from monitor.errors import UnavailableError
from tests.servers import wait_until
from tests.streaming.rig import HandClock
from tests.traffic import mark


@pytest.mark.parametrize("fault", ["a request is never answered", "the client's thread is blocked"])
def test_a_call_that_would_wait_for_ever_fails(deployment, monkeypatch, fault):
    monkeypatch.setattr(kafka_clients, "_REQUESTS_PER_CALL", 0.2)
    unblock = threading.Event()
    with open_kafka(deployment.connection) as transport:
        manager = transport._admin._manager
        if "blocked" in fault:
            manager._net.call_soon_threadsafe(lambda: unblock.wait(60))
        else:
            monkeypatch.setattr(manager, "send", lambda *_, **__: Future())
        with pytest.raises(UnavailableError, match="did not return"):
            transport.end_offsets(deployment.topics.speeds)
        unblock.set()


def test_a_client_that_stops_fetching_fails_but_a_silent_or_paused_topic_does_not(deployment, monkeypatch):
    monkeypatch.setattr(kafka_subscription, "_STALL_SECONDS", 0)
    topics = deployment.topics
    with closing(deployment.transport.subscribe(topics.speeds, topics.speed_group)) as subscription:
        wait_until(lambda: len(subscription.poll(0.05).positions) == 6, "it has joined")
        subscription.set_paused(0, True)
        deployment.send_speed(mark(0), 0)
        deployment.transport.flush()
        assert not any(subscription.poll(0.001).records for _ in range(200))

        monkeypatch.setattr(subscription._consumer, "poll", lambda _: {})
        subscription.set_paused(0, False)
        with pytest.raises(UnavailableError, match=f"partition 0 of {topics.speeds} gives no records"):
            [subscription.poll(0.001) for _ in range(200)]


def test_a_stuck_loop_is_logged_once_with_its_call_and_is_not_ready(caplog):
    clock, entered, unblock = HandClock(), threading.Event(), threading.Event()
    health = Health(["speeds"], Metrics(), clock)

    class Stuck(Worker):
        def run(self):
            entered.set()
            unblock.wait()

    worker = Stuck("speeds", None, None, None, health, None)
    worker.start()
    entered.wait()
    health.working("speeds")
    for clock.seconds in (30, 61, 90):
        health.report_if_stuck("speeds", worker.whereabouts)
    unblock.set()
    [line] = caplog.messages
    assert "test_stalls.run" in line
    assert health.readiness_problems() == ["the speeds loop is stuck"]
    health.turning("speeds")
    assert health.readiness_problems() == []


def test_a_long_outage_is_logged_once_a_minute_with_its_latest_cause(caplog):
    clock = HandClock()
    health = Health(["speeds"], Metrics(), clock)
    for clock.seconds in range(0, 130, 5):
        health.failing("speeds", UnavailableError("kafka", f"away at {clock.seconds}"))
    assert caplog.messages == ["away at 0; retrying", "still away at 60", "still away at 120"]
