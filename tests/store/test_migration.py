"""From format 1. `format_1.json` is Redis as the last release left it at minute 180 of the rig's traffic."""

import base64
import contextlib
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from consumers.subscribers.status import take_overview
from monitor.errors import SpillbackError
from monitor.store import migration
from monitor.store.database import Database
from monitor.store.namespace import open_namespace, reset_namespace
from monitor.store.rings import RingReader
from tests.streaming.rig import ROADS, Rig
from tests.traffic import START, analyzed

STATE = json.loads(Path(__file__).with_name("format_1.json").read_text())


class KilledError(Exception):
    pass


def load_format_1(rig):
    rig.wipe()
    with rig.database.connection() as client:
        for key, value in STATE.items():
            if "hash" in value:
                client.hset(key, mapping=value["hash"])
            elif "scores" in value:
                client.zadd(key, value["scores"])
            else:
                client.set(key, value.get("text") or base64.b64decode(value["base64"]), ex=value.get("ttl"))


@pytest.fixture
def rig(redis_server, monkeypatch):
    """Kafka no longer has what Redis reflects."""
    monkeypatch.setattr(migration, "_RINGS_PER_STEP", 2)
    rig = Rig(redis_server)
    load_format_1(rig)
    for topic, name in ((rig.topics.speeds, "speed"), (rig.topics.accidents, "accident")):
        rig.transport.topics[topic][0].start = json.loads(STATE[f"traffic:{name}-partitions"]["hash"]["0"])[
            "offset"
        ]
    return rig


def assert_whole(rig):
    expected = np.round(rig.traffic.speeds.read(ROADS, START + 55, 125), 1)
    for known_by, late_one in ((None, np.nan), (START + 200, 12.3)):
        expected[3, 129 - 55] = late_one
        np.testing.assert_array_equal(
            RingReader(rig.database, 125, known_by).read(ROADS, START + 55, 125), expected
        )
    with rig.database.connection() as client:
        assert [key for key in client.scan_iter() if b"{traffic}" not in key] == [b"traffic:meta"]
        assert json.loads(client.hget("traffic:meta", "layout"))["version"] == 2
        case_of = rig.database.keys.case_prefix.__add__
        assert client.get(case_of("at-170")).decode() == STATE["traffic:case:at-170"]["text"]
        assert client.ttl(case_of("at-50")) > 29 * 24 * 3600


def test_the_service_goes_on_where_the_last_release_stopped(rig):
    answered, waiting = rig.traffic.accidents[:2]
    before = take_overview(rig.database, rig.transport, rig.topics)
    assert (before.state_format, [a.event_id for a in before.waiting_accidents]) == (1, [waiting.event_id])

    rig.start().minutes(180, 210)
    rig.report(answered)
    rig.settle()
    assert rig.results() == [json.loads(analyzed(rig.traffic, rig.settings).results[waiting.event_id])]
    rig.report(replace(answered, segment_id="b"))
    rig.settle()
    assert [(r["event_id"], r["revision"]) for r in rig.results()[1:]] == [(answered.event_id, 2)]
    after = take_overview(rig.database, rig.transport, rig.topics)
    assert (after.state_format, after.losses, rig.metric("readings_total", outcome="stored")) == (2, [], 120)


@pytest.mark.parametrize("meanwhile", ["it is killed", "another process migrates", "Redis goes back"])
def test_anything_may_happen_before_any_call_to_redis(rig, monkeypatch, meanwhile):
    """The network lacks a road that has a ring, and is in another order."""
    connection = Database.connection

    def migrate():
        open_namespace(rig.database, rig.context.layout, ["c", "nowhere", "b", "a"])

    def kill():
        raise KilledError

    happen = {
        "it is killed": kill,
        "another process migrates": migrate,
        "Redis goes back": lambda: load_format_1(rig),
    }
    for moment in itertools.count():
        load_format_1(rig)
        calls = itertools.count()

        def interrupted(database, calls=calls, moment=moment):
            if next(calls) == moment:
                happen[meanwhile]()
            return connection(database)

        with monkeypatch.context() as patch, contextlib.suppress(KilledError):
            patch.setattr(Database, "connection", interrupted)
            migrate()
        migrate()
        assert_whole(rig)
        if next(calls) <= moment:
            break
    assert moment > 20


def test_other_settings_are_refused_before_anything_moves(rig):
    with pytest.raises(SpillbackError, match="--ring-capacity 125"):
        open_namespace(rig.database, replace(rig.context.layout, capacity=360))
    with rig.database.connection() as client:
        assert {key.decode() for key in client.scan_iter()} == STATE.keys()


@pytest.mark.parametrize("steps", [0, 1, 99])
def test_reset_deletes_both_formats(rig, steps):
    def stop_after(_, left=itertools.count(steps, -1)):  # noqa: B008
        if not next(left):
            raise KilledError

    with contextlib.suppress(KilledError):
        open_namespace(rig.database, rig.context.layout, ROADS, on_migrated=stop_after)
    reset_namespace(rig.database)
    with rig.database.connection() as client:
        assert client.dbsize() == 0
