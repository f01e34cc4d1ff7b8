import pytest

from consumers.runtime.dead_letters import FloodError
from consumers.speeds.consumer import SpeedConsumer
from monitor.store.progress import read_progress
from tests.streaming.rig import ROADS, Rig
from tests.traffic import START, batch, mark, reading

A_YEAR = 365 * 24 * 60


@pytest.fixture
def rig(redis_server):
    rig = Rig(redis_server).start()
    rig.minutes(0, 20)
    rig.settle()
    assert rig.event_time() == 19
    return rig


def test_last_write_wins_and_null_is_missing_and_zero_is_not(rig):
    rig.send(reading("a", START + 19, 11), reading("a", START + 19, 12.34))
    rig.send(batch(START + 19, {"b": None, "c": 0}))
    rig.settle()
    assert [rig.stored(road, 19) for road in "abc"] == [12.3, None, 0]


@pytest.mark.parametrize("settle_between", [False, True])
def test_late_reading_fills_a_gap_and_replaces_nothing(rig, settle_between):
    rig.send(reading("a", START + 19, None))
    rig.minutes(20, 26)
    before = rig.stored("b", 19)
    for message in (reading("a", START + 19, 5), batch(START + 19, {"a": 6, "b": 6})):
        rig.send(message)
        if settle_between:
            rig.settle()
    rig.settle()
    assert (rig.stored("a", 19), rig.stored("b", 19)) == (5, before)
    assert rig.stored("a", 19, known_by=None) is None
    assert rig.stored("a", 19, known_by=START + 22) is None
    assert rig.metric("readings_total", outcome="late") == 3


def test_a_sensor_with_a_fast_clock_does_not_make_the_others_late(rig):
    for minute in range(20, 40):
        rig.minutes(minute, minute + 1, ROADS[:3])
        rig.send(reading("d", START + minute + 4, 50))
    rig.settle()
    assert rig.event_time() in (38, 39)
    assert rig.metric("readings_total", outcome="late") == 0


@pytest.mark.parametrize("strays", [1, 100])
def test_strays_far_ahead_change_nothing(rig, strays):
    rig.send(*(reading("a", START + A_YEAR + n, 1) for n in range(strays)))
    rig.settle(wait=60)
    assert (rig.event_time(), rig.causes()) == (19, [])
    rig.minutes(20, 22)
    rig.settle()
    assert (rig.event_time(), rig.causes()) == (21, ["stray_time"] * strays)
    assert all(rig.stored("a", minute) for minute in range(22))


@pytest.mark.parametrize("position", [0, 1])
@pytest.mark.parametrize("stray", [A_YEAR, -A_YEAR])
def test_a_stray_among_the_first_records_costs_no_good_one(redis_server, position, stray):
    rig = Rig(redis_server).start()
    messages = [reading(road, START + minute, 50) for minute in range(20) for road in ROADS]
    messages.insert(position, reading("a", START + stray, 1))
    rig.send(*messages)
    rig.settle()
    assert rig.event_time() == 19
    assert all(rig.stored(road, minute, known_by=None) == 50 for minute in range(20) for road in ROADS)


def test_a_consumer_takes_over_a_partition_that_has_no_event_time_yet(redis_server):
    rig = Rig(redis_server).start()
    rig.minutes(0, 1)
    rig.settle()
    rig.consumers.pop(0).close()
    rig.start(SpeedConsumer).minutes(1, 20)
    rig.settle()
    assert (rig.event_time(), rig.metric("rewinds_total")) == (19, 0)


def test_a_gap_that_many_readings_confirm_is_followed(rig):
    rig.minutes(300, 320)
    rig.settle()
    assert (rig.event_time(), rig.causes()) == (319, [])
    assert all(rig.stored("a", minute, known_by=None) for minute in range(300, 320))


def test_a_mark_confirms_a_gap_and_closes_its_minutes(rig):
    rig.send(reading("a", START + 300, 7), mark(START + 301))
    rig.settle()
    assert (rig.stored("a", 300), rig.event_time()) == (7, 302)


def test_one_bad_speed_does_not_blank_its_batch(rig):
    rig.send(batch(START + 20, {"a": 401, "b": "fast", "c": 33}))
    rig.settle()
    assert [rig.stored(road, 20) for road in "abc"] == [None, None, 33]
    assert rig.causes() == ["bad_speed"]
    assert rig.metric("readings_total", outcome="refused") == 2


def test_segments_outside_the_network_take_no_room(rig):
    with rig.database.connection() as client:
        before = client.dbsize()
        rig.send(batch(START + 20, {f"elsewhere-{n}": 50 for n in range(1000)}))
        rig.settle()
        assert client.dbsize() == before
    assert rig.metric("readings_total", outcome="unknown_segment") == 1000
    assert rig.metric("readings_total", outcome="stored") == 80


def test_a_tile_expires_unless_it_is_written(rig):
    key = rig.database.keys.tile(0)
    with rig.database.connection() as client:
        assert client.ttl(key) > rig.settings.ring_ttl_seconds - 3600
        client.expire(key, 100)
        rig.settle(wait=3600)
        assert client.ttl(key) <= 100
        rig.minutes(20, 21, ["a"])
        rig.settle()
        assert client.ttl(key) > rig.settings.ring_ttl_seconds - 3600


def test_a_flood_stops_every_restart_at_the_same_place(redis_server):
    rig = Rig(redis_server, max_dead_letters=10).start(SpeedConsumer)
    for _ in range(10):
        rig.send(b"?")
        rig.settle()
    rig.send(b"?")
    for _ in range(2):
        with pytest.raises(FloodError, match=r"offset 10 of traffic\.speeds"):
            rig.settle()
        rig.consumers.pop().close()
        rig.start(SpeedConsumer)
    assert len(rig.causes()) == read_progress(rig.database).speeds(0).offset == 10


def test_scattered_bad_messages_are_no_flood(redis_server):
    rig = Rig(redis_server, max_dead_letters=10).start()
    for minute in range(50):
        rig.minutes(minute, minute + 1)
        rig.send(b"?")
    rig.settle()
    assert (len(rig.causes()), rig.event_time()) == (50, 49)


def test_an_empty_partition_holds_event_time_only_until_it_is_idle(redis_server):
    rig = Rig(redis_server, partitions=2).start()
    rig.minutes(0, 300)
    rig.settle()
    assert rig.event_time() is None
    rig.settle(wait=rig.settings.idle_seconds)
    assert rig.event_time() == 299


def test_a_long_silence_does_not_let_the_first_partition_carry_off_the_others(redis_server):
    rig = Rig(redis_server, partitions=2).start()
    for partition in range(2):
        rig.minutes(0, 20, ROADS[partition::2], partition)
    rig.settle()
    rig.settle(wait=1000)
    rig.minutes(20, 60, ROADS[0::2], 0)
    rig.settle(wait=1)
    assert rig.event_time() == 19


def test_a_partition_with_unread_records_is_never_idle(redis_server):
    rig = Rig(redis_server, partitions=2).start(SpeedConsumer, SpeedConsumer)
    for partition in range(2):
        rig.minutes(0, 20, ROADS[partition::2], partition)
    rig.settle()
    rig.consumers.pop()
    for partition in range(2):
        rig.minutes(20, 300, ROADS[partition::2], partition)
    rig.settle()
    rig.settle(wait=1000)
    assert (rig.event_time(), rig.metric("paused_partitions")) == (19, 1)


def test_offsets_are_committed_only_as_far_as_redis_reflects_them(redis_server):
    rig = Rig(redis_server).start(SpeedConsumer)
    rig.report(rig.traffic.accidents[0])
    rig.minutes(0, 400)
    rig.settle()
    written = read_progress(rig.database).newest_written - START + 1
    assert written < rig.settings.ring_capacity
    assert rig.transport.committed(rig.topics.speeds, rig.topics.speed_group) == {0: written * len(ROADS)}
    assert rig.metric("consumer_lag_records", topic="speeds") == (400 - written) * len(ROADS)
