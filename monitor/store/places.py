"""Gives each segment its place in the tiles.

A segment gets the next free place with its first reading, and keeps it. So segments that are sent
together lie together, and the order of the network's file plays no part.
"""

import hashlib
import secrets
from collections import OrderedDict
from collections.abc import Collection, Sequence
from itertools import repeat

import msgspec
import numpy as np

from monitor.store.database import Database, Layout
from monitor.store.tiles import Integers

UNKNOWN = -1

_NOT_FETCHED = -2
# Lua unpacks at most 8,000 values, and a segment takes two.
_PER_SCRIPT = 2_500
_RECEIPT_SECONDS = 7 * 24 * 3600
# Below this, looking each segment up is quicker than recognising the batch.
_LEAST_REMEMBERED_BATCH = 50


def read_places(database: Database, segment_ids: Sequence[str]) -> list[int]:
    """For a reader, which gives none: a segment that has had no reading is `UNKNOWN`."""
    places: list[int] = []
    for start in range(0, len(segment_ids), _PER_SCRIPT):
        with database.connection() as client:
            found = client.hmget(database.keys.places, segment_ids[start : start + _PER_SCRIPT])
        places += (UNKNOWN if place is None else int(place) for place in found)
    return places


class Places:
    """One writer's copy of the places of `segment_ids`. Others get no place, so no feed can fill Redis.

    A Redis that lost data may give a place to another segment. So each fetch raises a count in the key
    `receipt`, and a write is refused if that has fallen below `fetches`.
    """

    def __init__(self, database: Database, layout: Layout, segment_ids: Collection[str]) -> None:
        self._database, self._layout = database, layout
        self._places = dict.fromkeys(segment_ids, _NOT_FETCHED)
        self._batches: OrderedDict[bytes, Integers] = OrderedDict()
        self._remembered = 0
        self.receipt, self.fetches = database.keys.receipt_prefix + secrets.token_hex(8), 0

    def is_current(self) -> bool:
        with self._database.connection() as client:
            return int(client.get(self.receipt) or 0) >= self.fetches

    def look_up(self, segment_ids: Sequence[str]) -> Integers:
        places = np.fromiter(map(self._places.get, segment_ids, repeat(UNKNOWN)), np.int64, len(segment_ids))
        if len(new := np.flatnonzero(places == _NOT_FETCHED)):
            new_ids = [segment_ids[index] for index in new.tolist()]
            places[new] = fetched = self.fetch(new_ids)
            self._places.update(zip(new_ids, fetched.tolist(), strict=True))
        return places

    def look_up_batch(self, segment_ids: Sequence[str]) -> Integers:
        """Most batches repeat an earlier one's segments, and a large table misses the processor's caches."""
        if len(segment_ids) < _LEAST_REMEMBERED_BATCH:
            return self.look_up(segment_ids)
        digest = hashlib.sha256(msgspec.msgpack.encode(segment_ids)).digest()
        if (places := self._batches.get(digest)) is None:
            places = self._batches[digest] = self.look_up(segment_ids)
            self._remembered += len(places)
        self._batches.move_to_end(digest)
        while self._remembered > 2 * max(len(self._places), len(places)):
            self._remembered -= len(self._batches.popitem(last=False)[1])
        return places

    def fetch(self, segment_ids: Sequence[str]) -> Integers:
        """From Redis, which gives a place to each that has none."""
        starts = range(0, len(segment_ids), _PER_SCRIPT)
        return np.concatenate(
            [self._fetch_some(segment_ids[start : start + _PER_SCRIPT]) for start in starts]
        )

    def _fetch_some(self, segment_ids: Sequence[str]) -> Integers:
        database, packed = self._database, msgspec.msgpack.encode(segment_ids)
        keys = [self.receipt, database.keys.places, database.keys.first_places]
        arguments = self.fetches, _RECEIPT_SECONDS, hashlib.sha256(packed).hexdigest()
        answer = database.start("place_segments", self._layout, *arguments, keys=keys, binary=[packed])()
        self.fetches += 1
        places = np.array(answer.split(), np.int64)
        return places[0] + np.arange(len(segment_ids)) if len(places) == 1 else places
