"""Reads the speeds of all segments in one minute, in the order of their places."""

import numpy as np

from monitor.speeds import Speeds
from monitor.store.database import Database
from monitor.store.tiles import RINGS_PER_TILE, SLOT, decode_slots

_TILE_ROW = np.dtype([("minute", "<u4"), ("slots", SLOT, RINGS_PER_TILE)])
# Redis answers nobody else while a script runs.
_TILES_PER_SCRIPT = 2_000
# Each slot's speed if it came on time. Looking it up is several times quicker than working it out.
_ON_TIME_KMH = decode_slots(np.arange(2**16).astype(SLOT), np.zeros(1, np.int64), None)


def count_places(database: Database) -> int:
    with database.connection() as client:
        return int(client.hlen(database.keys.places))


def read_minute(database: Database, capacity: int, places: int, minute: int) -> Speeds:
    """The km/h that came on time for each of the first `places`, and NaN where none did."""
    tiles = [database.keys.tile(number) for number in range(-(-places // RINGS_PER_TILE))]
    span = minute % capacity * _TILE_ROW.itemsize, _TILE_ROW.itemsize
    firsts = range(0, len(tiles), _TILES_PER_SCRIPT)
    found = (database.query("read_rows", tiles[first : first + _TILES_PER_SCRIPT], span) for first in firsts)
    rows = np.frombuffer(b"".join(found), _TILE_ROW)
    slots = rows["slots"] * (rows["minute"] == minute)[:, None]
    speeds: Speeds = _ON_TIME_KMH[slots.ravel()[:places]]
    return speeds
