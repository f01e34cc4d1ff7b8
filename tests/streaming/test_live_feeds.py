"""Feeds at their real pace, on a clock that is moved by hand, with the default idleness."""

import random

import pytest

from consumers.speeds.consumer import SpeedConsumer
from tests.streaming.rig import ROADS, Rig
from tests.traffic import START, analyzed, assert_published, batch

MANY = {f"elsewhere-{n}": 50 for n in range(10)}


def late(rig):
    return rig.metric("readings_total", outcome="late")


@pytest.mark.parametrize(("interval", "lag"), [(1, 3), (2, 4), (5, 10)])
def test_a_vendor_that_lags_is_waited_for(redis_server, interval, lag):
    rig = Rig(redis_server, partitions=2).start()
    rig.minutes(0, 30 + lag, ROADS[1::2], 0)
    rig.minutes(0, 30, ROADS[0::2], 1)
    rig.report(rig.traffic.accidents[0])
    for minute in range(30, 90, interval):
        rig.minutes(minute + lag, minute + lag + interval, ROADS[1::2], 0)
        rig.pause(20 * interval)
        rig.minutes(minute, minute + interval, ROADS[0::2], 1)
        rig.pause(40 * interval)
    rig.traffic.accidents[1:] = []
    assert late(rig) == 0
    assert_published(rig.transport, rig.topics, analyzed(rig.traffic, rig.settings))


def test_the_first_vendor_does_not_carry_off_one_that_starts_minutes_later(redis_server):
    rig = Rig(redis_server, partitions=2).start()
    for minute in range(15):
        rig.minutes(minute, minute + 1, ROADS[1::2], 0)
        rig.pause(30)
        if minute >= 4:
            rig.minutes(minute - 4, minute - 3, ROADS[0::2], 1)
        rig.pause(30)
    assert (late(rig), rig.event_time()) == (0, 10)


def test_an_unused_partition_slows_no_minute_down_even_after_a_restart(redis_server):
    rig = Rig(redis_server, partitions=3).start()
    rig.minutes(0, 20)
    rig.pause(70)
    for minute in range(20, 26):
        if minute == 23:
            rig.consumers.pop(0).close()
            rig.start(SpeedConsumer)
        rig.minutes(minute, minute + 1)
        rig.settle()
        assert rig.event_time() == minute
        rig.pause(55)


@pytest.mark.parametrize("last_words", [[], [b"?"], [batch(START + 9, {"b": 50})]], ids=str)
def test_a_source_that_dies_or_repeats_itself_holds_the_others_up_once(redis_server, last_words):
    rig = Rig(redis_server, partitions=2).start()
    for partition in range(2):
        rig.minutes(0, 10, ROADS[partition::2], partition)
    behind = []
    for minute in range(10, 25):
        rig.minutes(minute, minute + 1, ROADS[0::2], 0)
        rig.send(*last_words, partition=1)
        rig.settle()
        behind.append(minute - rig.event_time())
        rig.pause(58)
    assert behind[:6] == [1, 2, 3, 4, 5, 6]
    assert behind[9:] == [0] * 6


def test_after_an_outage_of_the_whole_feed_the_second_vendor_is_waited_for(redis_server):
    rig = Rig(redis_server, partitions=2).start()
    for partition in range(2):
        rig.minutes(0, 20, ROADS[partition::2], partition)
        rig.pause(30)
    rig.pause(1200)
    for partition in (1, 0):
        rig.minutes(20, 40, ROADS[partition::2], partition)
        rig.pause(50)
    assert (late(rig), rig.event_time()) == (0, 39)


def unkeyed(rig, minute, partition):
    rig.send(batch(START + minute, {"a": 50, **MANY}), partition=partition)
    rig.pause(20)


@pytest.mark.parametrize("at_random", [False, True])
def test_unkeyed_batches_are_stored_from_the_start_and_close_each_minute(redis_server, at_random):
    rig, chance = Rig(redis_server, partitions=6).start(), random.Random(1)
    for minute in range(20):
        unkeyed(rig, minute, chance.randrange(6) if at_random else minute % 6)
        assert minute < 2 or all(rig.stored("a", m, known_by=None) for m in range(minute + 1))
        assert minute < 9 or rig.event_time() == minute
        rig.pause(40)
    assert late(rig) == 0


def test_the_first_batch_of_a_live_feed_is_stored_at_once(redis_server):
    rig = Rig(redis_server, partitions=6).start()
    now = int(rig.clock.now() // 60) - START
    unkeyed(rig, now, 3)
    assert rig.stored("a", now) == 50


def test_unkeyed_batches_go_on_after_a_gap(redis_server):
    rig = Rig(redis_server, partitions=6).start()
    for minute in [*range(12), 100, 101, 102]:
        unkeyed(rig, minute, minute % 6)
        rig.pause(40)
    assert all(rig.stored("a", minute, known_by=None) for minute in (100, 101, 102))


def test_one_stray_batch_on_every_partition_confirms_nothing(redis_server):
    rig = Rig(redis_server, partitions=4).start()
    for minute in [*range(10), 5000, 10]:
        for partition, road in enumerate(ROADS):
            rig.send(batch(START + minute, {road: 50}), partition=partition)
        rig.pause(60)
    assert (rig.event_time(), rig.causes()) == (10, ["stray_time"] * 4)
