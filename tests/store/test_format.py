"""What a release has stored must open in every later one, so format 1 is spelled out here byte by byte."""

import msgspec
import numpy as np
import pytest

from consumers.local.redis import LocalRedis
from consumers.settings import ConnectionSettings
from consumers.transport.connections import open_redis
from monitor.errors import SpillbackError
from monitor.store.cases import open_cases
from monitor.store.database import Layout
from monitor.store.progress import read_progress
from monitor.store.rings import RingReader
from tests.servers import program
from tests.streaming.rig import Rig


@pytest.fixture
def database(redis_server):
    return open_redis(ConnectionSettings(redis=redis_server.url))


def test_format_1_opens(database):
    ring = bytearray(1441)
    ring[800:808] = bytes.fromhex("2c82559d 0190559d")
    with database.connection() as client:
        layout = '{"capacity":360,"allowed_lateness":1,"version":1}'
        client.hset(
            "traffic:meta",
            mapping={"layout": layout, "oldest": 29000000, "newest": 29000001, "released": 29000060},
        )
        client.set("traffic:ring:a", bytes(ring))
        client.hset(
            "traffic:speed-partitions",
            0,
            '{"offset":7,"token":"s","examined":8,"clock":{"minute":29000003,"support":2,"votes":[29000004]},'
            '"moved_at":1.5,"held_back":false,"dead_letter_excess":0}',
        )
        client.hset(
            "traffic:accident-partitions",
            0,
            '{"offset":3,"token":"t","delay_offsets":{"0":2},"dead_letter_excess":0}',
        )
        client.zadd("traffic:waiting", {"e": 28999940})
        client.set(
            "traffic:case:e",
            '{"accident":{"event_id":"e","timestamp":"2025-02-19T21:20:00Z","segment_id":"a"},"withdrawn":false,'
            '"partition":0,"record_time_ms":5,"received_at":1.5,"warned_until":29000001,"warning_until":29000002,'
            '"published":{"revision":1,"digest":"257c6baafed46293.7fb2cc4972bc68f3","incomplete":true}}',
        )

    database.claim(Layout(360, 1))
    progress = read_progress(database)
    assert (progress.watermark([0]), progress.ceiling(360), progress.speeds(0).offset) == (
        29000003,
        29000060,
        7,
    )
    assert progress.accidents(0).delay_offsets == {0: 2}
    np.testing.assert_array_equal(
        RingReader(database, 360, 29000002).read(["a"], 29000000, 3), [[55.5, 0, np.nan]]
    )
    np.testing.assert_array_equal(RingReader(database, 360).read(["a"], 29000000, 2), [[55.5, np.nan]])
    [case] = open_cases(database)
    assert (case.accident.minute, case.warned_until) == (29000000, 29000001)
    assert case.is_answered
    assert not case.is_closed


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        ('{"capacity":400,"allowed_lateness":1,"version":1}', "--ring-capacity 400"),
        ('{"capacity":360,"allowed_lateness":5,"version":1}', "--allowed-lateness 5"),
        ('{"version":2,"shape":"other"}', "format 2"),
        ("someone else's", "not Spillback's"),
    ],
)
def test_other_state_is_refused_and_left_alone(database, stored, message):
    with database.connection() as client:
        client.hset("traffic:meta", "layout", stored)
        with pytest.raises(SpillbackError, match=message):
            database.claim(Layout(360, 1))
        assert client.hget("traffic:meta", "layout") == stored.encode()


def test_reset_deletes_one_namespace_only(database):
    database.claim(Layout(360, 1))
    with database.connection() as client:
        client.mset({"traffic:ring:a": 1, "traffic:case:e": 1, "traffic2:ring:a": 1})
        assert database.reset() == 3
        assert client.keys() == [b"traffic2:ring:a"]


@pytest.mark.parametrize("binary", [None, "redis-server"])
def test_reset_works_on_a_full_redis(spillback, binary):
    with LocalRedis(binary=binary and program(binary, "Debian's redis-server")) as server:
        rig = Rig(server).start()
        rig.minutes(0, 20)
        rig.report(rig.traffic.accidents[0])
        rig.transport.send(rig.topics.accidents, b"row 2", msgspec.json.encode(rig.traffic.accidents[1]))
        rig.settle()
        with rig.database.connection() as client:
            client.config_set("maxmemory", 1)
            assert spillback("reset", "--yes", "--redis", server.url)[0] == 0
            assert client.dbsize() == 0
