"""What a release has stored must open in every later one, so format 2 is spelled out here byte by byte."""

from pathlib import Path

import msgspec
import numpy as np
import pytest

from consumers.local.redis import LocalRedis
from consumers.settings.connection import ConnectionSettings
from consumers.transport.connections import open_redis
from monitor.errors import SpillbackError
from monitor.store import database as store
from monitor.store.cases import open_cases
from monitor.store.database import Layout
from monitor.store.namespace import open_namespace, reset_namespace
from monitor.store.progress import read_progress
from monitor.store.rings import RingReader
from tests.servers import program
from tests.store.test_migration import load_format_1
from tests.streaming.rig import FINDING, Rig

PREFIX = "traffic:{traffic}:"


@pytest.fixture
def database(redis_server):
    return open_redis(ConnectionSettings(redis=redis_server.url))


def test_format_2_opens(database):
    tile = bytearray(360 * 260)
    tile[200 * 260 : 200 * 260 + 8] = bytes.fromhex("4081ba01 0000 2c02")
    tile[201 * 260 : 201 * 260 + 8] = bytes.fromhex("4181ba01 0000 0110")
    with database.connection() as client:
        layout = '{"capacity":360,"allowed_lateness":1,"version":2}'
        client.hset(
            PREFIX + "meta",
            mapping={"layout": layout, "oldest": 29000000, "newest": 29000001, "released": 29000060},
        )
        client.hset(PREFIX + "places", "a", 129)
        client.set(PREFIX + "tile:1", bytes(tile))
        client.hset(
            PREFIX + "speed-partitions",
            0,
            '{"offset":7,"token":"s","examined":8,"clock":{"minute":29000003,"support":2,"votes":[29000004]},'
            '"moved_at":1.5,"held_back":false,"dead_letter_excess":0,"topic_ids":{"traffic.speeds":"x"},'
            '"losses":[{"kind":"late","topic":"traffic.speeds","count":1,"last_at":1.5,"minutes_late":3}],'
            '"idle":false,"heard_at":6,"unconfirmed":null,"last_batch":{"first_segment":"a","minute":1},'
            '"rebuild":{"until":9,"start":4,"complete_from":28999000}}',
        )
        client.hset(
            PREFIX + "accident-partitions",
            0,
            '{"offset":3,"token":"t","delay_offsets":{"0":2},"dead_letter_excess":0}',
        )
        client.zadd(PREFIX + "waiting", {"e": 28999940})
        client.set(
            PREFIX + "case:e",
            '{"accident":{"event_id":"e","timestamp":"2025-02-19T21:20:00Z","segment_id":"a"},"withdrawn":false,'
            '"partition":0,"record_time_ms":5,"received_at":1.5,"warned_until":29000001,"warning_until":29000002,'
            '"published":{"revision":1,"digest":"257c6baafed46293.7fb2cc4972bc68f3","incomplete":true},'
            '"records":[],"version":4}',
        )

    open_namespace(database, Layout(360, 1))
    progress = read_progress(database)
    assert (progress.watermark([0]), progress.ceiling(360)) == (29000003, 29000060)
    assert (progress.speeds(0).rebuild_span, progress.speeds(0).losses[0].minutes_late) == ((3, 5), 3)
    assert progress.accidents(0).delay_offsets == {0: 2}
    np.testing.assert_array_equal(
        RingReader(database, 360, 29000002).read(["a"], 29000000, 3), [[55.5, 0, np.nan]]
    )
    np.testing.assert_array_equal(RingReader(database, 360).read(["a"], 29000000, 2), [[55.5, np.nan]])
    [case] = open_cases(database)
    assert (case.accident.minute, case.warned_until, case.version) == (29000000, 29000001, 4)
    assert case.is_answered
    assert not case.is_closed


@pytest.mark.parametrize("key", ["traffic:meta", PREFIX + "meta"])
@pytest.mark.parametrize(
    ("stored", "message"),
    [
        ('{"capacity":400,"allowed_lateness":1,"version":1}', "--ring-capacity 400"),
        ('{"capacity":360,"allowed_lateness":5,"version":2}', "--allowed-lateness 5"),
        ('{"version":3,"shape":"other"}', "format 3"),
        ("someone else's", "not Spillback's"),
    ],
)
def test_other_state_is_refused_and_left_alone(database, key, stored, message):
    with database.connection() as client:
        client.hset(key, "layout", stored)
        with pytest.raises(SpillbackError, match=message):
            open_namespace(database, Layout(360, 1))
        assert client.hgetall(key) == {b"layout": stored.encode()}
        assert client.keys() == [key.encode()]


def test_reset_deletes_one_namespace_only(database):
    open_namespace(database, Layout(360, 1))
    with database.connection() as client:
        others = {"traffic2:{traffic2}:tile:0": 1, "traffic:mine": 1}
        client.mset({PREFIX + "tile:0": 1, PREFIX + "case:e": 1, **others})
        assert reset_namespace(database) == 4
        assert {key.decode() for key in client.scan_iter()} == others.keys()


def use_every_script(rig):
    rig.minutes(0, 100)
    rig.transport.send(rig.topics.accidents, b"row 2", msgspec.json.encode(rig.traffic.accidents[0]))
    rig.settle()


@pytest.mark.parametrize("binary", [None, "redis-server"])
def test_reset_works_on_a_full_redis(spillback, binary):
    with LocalRedis(binary=binary and program(binary, "Debian's redis-server")) as server:
        rig = Rig(server).start()
        use_every_script(rig)
        with rig.database.connection() as client:
            client.config_set("maxmemory", 1)
            assert spillback("reset", "--yes", "--redis", server.url)[0] == 0
            assert client.dbsize() == 0


def test_scripts_touch_only_the_keys_that_they_declare(redis_server, monkeypatch):
    """Each is run with a `redis.call` that fails on any other key."""
    guard = """
        local server, declared = redis, {}
        for _, key in ipairs(KEYS) do declared[key] = true end
        local redis = {call = function(command, key, other, ...)
          assert(declared[key] and (command ~= 'RENAME' or declared[other]), key)
          if other == nil then return server.call(command, key) end
          return server.call(command, key, other, ...)
        end}
    """
    source, scripts = store._source, set()
    monkeypatch.setattr(
        store, "_source", lambda name, guarded: scripts.add(name) or guard + source(name, guarded)
    )
    rig = Rig(redis_server)
    load_format_1(rig)
    rig.context.open_namespace()
    use_every_script(Rig(redis_server, **FINDING).start())
    written = {path.stem for path in Path(store.__file__).with_name("scripts").iterdir()}
    assert scripts == written - {"prelude", "tiles"}
