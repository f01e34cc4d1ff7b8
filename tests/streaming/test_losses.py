"""Whatever is lost shows in the log, in `status` and in the metrics."""

import time

import pytest

from consumers.subscribers.status import take_overview
from tests.streaming.rig import Rig
from tests.streaming.test_accident_consumer import outline
from tests.traffic import START, batch, reading


@pytest.fixture
def rig(redis_server, monkeypatch):
    rig = Rig(redis_server).start()
    monkeypatch.setattr(time, "time", rig.clock.now)
    rig.minutes(0, 20)
    rig.settle()
    return rig


def shown(rig):
    losses = take_overview(rig.database, rig.transport, rig.topics).losses
    return {(loss.kind, loss.topic): loss for loss in losses}


def logged(caplog):
    return [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]


def delete_all(rig, topic):
    [log] = rig.transport.topics[topic]
    log.start, log.records = log.end, []


def make_anew(rig, topic, partitions=1):
    del rig.transport.topics[topic]
    rig.transport.create_topic(topic, partitions, {})


def test_a_sound_feed_shows_no_loss(rig, caplog):
    assert (shown(rig), logged(caplog)) == ({}, [])


def test_late_readings_name_the_lateness_that_would_cover_them(rig, caplog, redis_server):
    late = [reading("a", START + 15, 1), reading("a", START + 17, 1)]
    rig.send(*late)
    rig.settle()
    loss = shown(rig)["late", "traffic.speeds"]
    assert (loss.count, "--allowed-lateness 4 " in loss.advice) == (2, True)
    assert logged(caplog) == [f"{loss.description}: {loss.advice}"]

    covered = Rig(redis_server, allowed_lateness=4).start()
    covered.minutes(0, 20)
    covered.send(*late)
    covered.settle()
    assert covered.metric("readings_total", outcome="late") == 0


def test_the_log_gets_a_line_a_minute_and_misses_no_count(rig, caplog):
    for _ in range(30):
        rig.send(batch(START + 19, {"a": 50, "nowhere": 50}))
        rig.settle()
    rig.settle(wait=60)
    counts = [record.count for record in caplog.records if record.levelname == "WARNING"]
    assert (counts, "traffic.speeds" in caplog.text, "'nowhere'" in caplog.text) == ([1, 29], True, True)
    assert shown(rig)["unknown_segment", "traffic.speeds"].count == 30


def test_dead_letters_name_their_topic_and_leave_status_after_a_week(rig, caplog):
    for topic in (rig.topics.speeds, rig.topics.accidents):
        rig.transport.send(topic, None, b"Obj\x01")
        rig.settle()
        assert "Avro" in shown(rig)["dead_letter", topic].description
        assert topic in logged(caplog)[-1]
    rig.settle(wait=8 * 24 * 3600)
    assert shown(rig) == {}


@pytest.mark.parametrize("more_follow", [False, True])
@pytest.mark.parametrize("meanwhile", ["running", "stopped", "stopped and reset"])
@pytest.mark.parametrize("role", ["speeds", "accidents"])
def test_records_deleted_unread_are_counted(rig, caplog, role, meanwhile, more_follow):
    topic = getattr(rig.topics, role)
    produce = {"speeds": lambda: rig.minutes(20, 21, ["a"]), "accidents": lambda: rig.withdraw("x")}[role]
    if meanwhile != "running":
        rig.stop()
        rig.start()
    if meanwhile == "stopped and reset":
        rig.wipe()
    for _ in range(7):
        produce()
    delete_all(rig, topic)
    if more_follow:
        produce()
    rig.settle()
    assert [(key, loss.count) for key, loss in shown(rig).items()] == [(("deleted_unread", topic), 7)]
    assert rig.metric("deleted_unread_records_total", topic=role) == 7
    assert f"7 records of {topic}" in logged(caplog)[0]


def test_a_rebuild_does_not_count_what_was_read_before_it_was_deleted(rig):
    delete_all(rig, rig.topics.speeds)
    rig.wipe()
    rig.minutes(20, 30)
    rig.settle()
    assert (shown(rig), rig.event_time()) == ({}, 29)


@pytest.mark.parametrize("stopped", [False, True])
@pytest.mark.parametrize("minutes", [5, 20, 35])
def test_a_topic_made_anew_is_read_from_its_start(rig, caplog, minutes, stopped):
    """Its end may lie before the stored offset, at it or past it."""
    if stopped:
        rig.stop()
    make_anew(rig, rig.topics.speeds)
    rig.minutes(20, 20 + minutes)
    if stopped:
        rig.start()
    rig.settle(wait=1)
    assert all(rig.stored("a", minute, known_by=None) for minute in range(20 + minutes))
    assert list(shown(rig)) == [("topic_recreated", "traffic.speeds")]
    assert rig.metric("recreated_topics_total", topic="speeds") == len(logged(caplog)) == 1


def test_accidents_outlive_topics_that_are_made_anew_with_fewer_partitions(redis_server):
    rig = Rig(redis_server, partitions=2).start()
    rig.report(rig.traffic.accidents[0], partition=1)
    rig.minutes(0, 20)
    rig.mark(19)
    rig.settle()
    rig.stop()
    for topic in rig.topics.all():
        make_anew(rig, topic)
    rig.start().report(rig.traffic.accidents[1])
    rig.minutes(20, 250)
    assert outline(rig) == [(1, "ok"), (1, "ok")]
    assert rig.metric("recreated_topics_total", topic="delays") == 1
