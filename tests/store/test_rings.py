import itertools
from collections import namedtuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from consumers.settings.connection import ConnectionSettings
from consumers.transport.connections import open_redis
from monitor.messages.accident import Accident
from monitor.minutes import time_of
from monitor.store.cases import Case, write_cases
from monitor.store.database import Layout, StaleStateError
from monitor.store.namespace import open_namespace
from monitor.store.places import UNKNOWN, Places
from monitor.store.progress import SpeedPartition, read_progress
from monitor.store.rings import MinuteOfSpeeds, RingReader, RingWriter

CAPACITY, BASE = 7, 29_000_000
LAYOUT = Layout(CAPACITY, 1)
SEGMENTS = ["a", "b", "도로 {c}", "d", "e"]
FILLERS = [str(n) for n in range(125)]

Readings = namedtuple("Readings", ["minute", "tardiness", "speeds"])


def fresh_rings(server, segments=SEGMENTS):
    database = open_redis(ConnectionSettings(redis=server.url))
    with database.connection() as client:
        client.flushall()
    open_namespace(database, LAYOUT)
    rings = RingWriter(database, LAYOUT, 3600, Places(database, LAYOUT, [*FILLERS, *segments]))
    rings.release(BASE + 40, [], {})
    # So that the segments straddle two tiles.
    rings.places.look_up(FILLERS)
    return rings


def placed(rings, minutes):
    """Neighbours of one minute and tardiness go as one, with their repeats."""
    for (minute, tardiness), parts in itertools.groupby(minutes, lambda m: m[:2]):
        ids, speeds = zip(*(reading for part in parts for reading in part.speeds.items()), strict=True)
        yield MinuteOfSpeeds(minute, tardiness, rings.places.look_up(ids), np.array(speeds, float))


def write(rings, minutes):
    rings.start_write(0, read_progress(rings.database).speeds(0), placed(rings, minutes)).finish()


speeds = st.none() | st.floats(0, 400)
minutes = st.builds(
    Readings,
    st.integers(BASE, BASE + 3 * CAPACITY) | st.just(BASE + 20),
    st.sampled_from([0, 0, 1, 3]),
    st.dictionaries(st.sampled_from(SEGMENTS), speeds, min_size=1),
)


@given(batches=st.lists(st.lists(minutes, max_size=6), max_size=8))
def test_rings_agree_with_a_dictionary(redis_server, batches):
    rings, model, newest = fresh_rings(redis_server), {}, BASE
    for batch in batches:
        # Twice, since writing is idempotent.
        write(rings, batch)
        write(rings, batch)
        for minute, tardiness, readings in batch * 2:
            newest = max(newest, minute)
            for segment_id, speed in readings.items():
                if not tardiness or model.get((segment_id, minute), (None,))[0] is None:
                    model[segment_id, minute] = speed, tardiness

    for known_by in (None, newest, newest + 100):
        found = RingReader(rings.database, CAPACITY, known_by).read(SEGMENTS, BASE, 5 * CAPACITY)
        for (row, column), stored in np.ndenumerate(found):
            minute = BASE + column
            speed, tardiness = model.get((SEGMENTS[row], minute), (None, 0))
            too_late = tardiness > 0 if known_by is None else minute + 2**tardiness - 1 > known_by
            if minute <= newest - CAPACITY:
                # A lap behind, a minute may be gone, but only a speed that it had can show.
                had = [m.speeds.get(SEGMENTS[row]) for batch in batches for m in batch if m.minute == minute]
                assert np.isnan(stored) or any(s is not None and abs(s - stored) < 0.051 for s in had)
            elif speed is None or too_late:
                assert np.isnan(stored)
            else:
                assert stored == np.rint(speed * 10) / 10


def test_a_tile_keeps_its_size_whichever_row_comes_first(redis_server):
    for first in range(BASE, BASE + CAPACITY):
        rings = fresh_rings(redis_server)
        for minute in range(first, first + 2 * CAPACITY):
            write(rings, [Readings(minute, 0, dict.fromkeys(SEGMENTS, 1))])
        with rings.database.connection() as client:
            keys = [rings.database.keys.tile(number) for number in range(2)]
            assert {client.strlen(key) for key in keys} == {260 * CAPACITY}
            assert all(client.ttl(key) > 0 for key in keys)


def test_a_segment_keeps_its_place_in_a_network_of_another_order(redis_server):
    rings = fresh_rings(redis_server)
    first = dict(zip(SEGMENTS, rings.places.look_up(SEGMENTS), strict=True))
    reloaded = Places(rings.database, LAYOUT, ["new", *SEGMENTS[:0:-1]])
    assert list(reloaded.look_up(["e", "new", "a", "new", "b"])) == [
        first["e"],
        130,
        UNKNOWN,
        130,
        first["b"],
    ]


def test_another_process_finds_the_same_places_however_it_asks(redis_server):
    database = fresh_rings(redis_server).database
    for asked in (FILLERS, FILLERS[::-1], FILLERS[5:], FILLERS[7:8], FILLERS * 30):
        assert list(Places(database, LAYOUT, FILLERS).look_up(asked)) == list(map(int, asked))


def test_batches_are_told_apart_however_many_kinds_come(redis_server):
    places = fresh_rings(redis_server).places
    for left_out in [*range(20), *range(20)]:
        batch = FILLERS[:left_out] + FILLERS[left_out + 1 :]
        assert list(places.look_up_batch(batch)) == list(map(int, batch))


def test_places_that_redis_has_lost_are_never_written_to(redis_server):
    """The partition's token is intact, and another process has since given the place to another segment."""
    rings = fresh_rings(redis_server)
    with rings.database.connection() as client:
        snapshot = {key: client.dump(key) for key in client.scan_iter()}
        [place] = rings.places.look_up(["a"])
        for key, value in snapshot.items():
            client.restore(key, 0, value, replace=True)
    assert Places(rings.database, LAYOUT, ["b"]).look_up(["b"]) == [place]
    assert not rings.places.is_current()
    for segment_id in ("a", "d"):
        with pytest.raises(StaleStateError):
            write(rings, [Readings(BASE, 0, {segment_id: 1})])


def test_a_reader_notices_that_places_have_changed(redis_server):
    reader = RingReader(fresh_rings(redis_server).database, CAPACITY)
    for speeds in ({"a": 1, "b": 2}, {"b": 4, "a": 3}):
        write(fresh_rings(redis_server), [Readings(BASE, 0, speeds)])
        assert reader.read(["a", "b"], BASE, 1).tolist() == [[speeds["a"]], [speeds["b"]]]


def test_reading_a_road_fetches_two_bytes_a_minute(redis_server):
    rings = fresh_rings(redis_server)
    write(rings, [Readings(BASE, 0, dict.fromkeys([*FILLERS, *SEGMENTS], 1))])
    with rings.database.connection() as client:
        sent = client.info("stats")["total_net_output_bytes"]
        for _ in range(1000):
            RingReader(rings.database, CAPACITY).read(["a"], BASE, CAPACITY)
        assert (client.info("stats")["total_net_output_bytes"] - sent) / 1000 < 2 * CAPACITY + 50


def test_a_writer_that_is_out_of_date_writes_nothing(redis_server):
    rings = fresh_rings(redis_server)
    write(rings, [Readings(BASE, 0, {"a": 1})])
    with pytest.raises(StaleStateError):
        rings.start_write(0, SpeedPartition(offset=9), placed(rings, [Readings(BASE, 0, {"a": 2})])).finish()
    assert RingReader(rings.database, CAPACITY).read(["a"], BASE, 1) == [[1]]


def test_redis_itself_refuses_to_overwrite_a_waiting_window(redis_server):
    rings = fresh_rings(redis_server)
    accident = Accident(event_id="1", timestamp=time_of(BASE + 2), segment_id="a")
    case = Case(accident=accident, partition=0, record_time_ms=0, received_at=0)
    write_cases(rings.database, LAYOUT, {}, [case], minutes_before=2)
    write(rings, [Readings(BASE + CAPACITY - 1, 0, {"a": 1})])
    with pytest.raises(StaleStateError):
        write(rings, [Readings(BASE + CAPACITY, 0, {"a": 1})])


def test_an_unread_accident_keeps_the_ceiling_down(redis_server):
    rings = fresh_rings(redis_server)
    rings.release(BASE + 140, [], {0: 1})
    assert read_progress(rings.database).ceiling(CAPACITY) == BASE + 100
    rings.release(BASE + 140, [], {0: 0})
    assert read_progress(rings.database).ceiling(CAPACITY) == BASE + 200


def test_event_time_that_redis_has_lost_raises_no_ceiling(redis_server):
    rings = fresh_rings(redis_server)
    write(rings, [])
    for partition in (0, 1):
        with pytest.raises(StaleStateError):
            rings.release(BASE + 140, [partition], {})
