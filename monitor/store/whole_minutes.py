"""Reads the speeds of all segments in a few minutes, in the order of their places."""

import numpy as np

from monitor.speeds import Speeds
from monitor.store.database import Database
from monitor.store.tiles import RINGS_PER_TILE, SLOT, Slots, decode_slots

_TILE_ROW = np.dtype([("minute", "<u4"), ("slots", SLOT, RINGS_PER_TILE)])
# Redis answers nobody else while a script runs.
_ROWS_PER_SCRIPT = 4_000
# Each slot's speed if it came on time. Looking it up is several times quicker than working it out.
_ON_TIME_KMH = decode_slots(np.arange(2**16).astype(SLOT), np.zeros(1, np.int64), None)


def count_places(database: Database) -> int:
    with database.connection() as client:
        return int(client.hlen(database.keys.places))


def read_slots(database: Database, capacity: int, places: int, start: int, most: int = 1) -> Slots:
    """A row for each minute from `start`, with the first `places`. It stops short where the rings wrap."""
    tiles = [database.keys.tile(number) for number in range(-(-places // RINGS_PER_TILE))]
    length = min(most, capacity - start % capacity)
    span = start % capacity * _TILE_ROW.itemsize, length * _TILE_ROW.itemsize
    step = _ROWS_PER_SCRIPT // length
    found = (database.query("read_rows", tiles[at : at + step], span) for at in range(0, len(tiles), step))
    rows = np.frombuffer(b"".join(found), _TILE_ROW).reshape(len(tiles), length).T
    is_current = rows["minute"] == np.arange(start, start + length)[:, None]
    slots: Slots = (rows["slots"] * is_current[:, :, None]).reshape(length, len(tiles) * RINGS_PER_TILE)
    return slots[:, :places]


def on_time_kmh(slots: Slots) -> Speeds:
    """NaN where no speed came on time."""
    return _ON_TIME_KMH.take(slots)
