"""A fixed-size ring buffer of one-minute speeds for each segment."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.speeds import Speeds
from monitor.store.database import Database, Layout
from monitor.store.places import UNKNOWN, Places
from monitor.store.progress import RUN_AHEAD_MINUTES, SpeedPartition
from monitor.store.tiles import (
    RINGS_PER_TILE,
    SLOT,
    Integers,
    RowChanges,
    Slots,
    decode_slots,
    encode_slots,
    row_changes,
)

_MOST_PLACES_SEEN = 200_000


class MinuteOfSpeeds(NamedTuple):
    """Readings in their order of arrival. Of two for one place the last stands, or if late the first."""

    minute: int
    tardiness: int
    places: Integers
    speeds: Speeds


class Write(NamedTuple):
    """`finish` raises `StaleStateError` if the state bore an old token, or a minute was at the ceiling."""

    stored: SpeedPartition
    finish: Callable[[], object]


@dataclass(frozen=True)
class RingWriter:
    database: Database
    layout: Layout
    ttl_seconds: int
    places: Places

    def start_write(self, partition: int, state: SpeedPartition, minutes: Iterable[MinuteOfSpeeds]) -> Write:
        """Store the speeds and the partition's new state in one step."""
        minutes = [minute for minute in minutes if len(minute.places)]
        times = [minute.minute for minute in minutes]
        stored = state.with_new_token()
        arguments = partition, state.token, stored.as_json(), (min(times), max(times)) if times else False
        keys = [self.database.keys.followed]
        return Write(stored, self.start_script("write_speeds", _changes(minutes), arguments, keys))

    def start_script(
        self, script: str, changes: RowChanges, arguments: Sequence[object], keys: Sequence[str] = ()
    ) -> Callable[[], object]:
        """Of a script that calls `write_rows`. Its own keys come last."""
        keys = [self.places.receipt, *map(self.database.keys.tile, changes.tiles), *keys]
        shared = self.places.fetches, self.layout.capacity, self.ttl_seconds
        return self.database.start(script, self.layout, *shared, *arguments, keys=keys, binary=changes[1:])

    def release(self, watermark: int, partitions: Iterable[int], accident_ends: Mapping[int, int]) -> None:
        """Raise the ceiling past the event time of `partitions`, unless an accident is still unread."""
        self.database.run(
            "release", self.layout, watermark, RUN_AHEAD_MINUTES, list(partitions), accident_ends
        )


def _changes(minutes: Sequence[MinuteOfSpeeds]) -> RowChanges:
    if not minutes:
        return RowChanges([], b"", b"", b"")
    times, tardiness = np.array([(minute.minute, minute.tardiness) for minute in minutes]).T
    groups = np.repeat(np.arange(len(minutes)), [len(minute.places) for minute in minutes])
    places = np.concatenate([minute.places for minute in minutes])
    speeds = np.concatenate([minute.speeds for minute in minutes])
    standing = _standing(groups << 32 | places, tardiness[groups] > 0, speeds)
    groups = groups[standing]
    slots = encode_slots(speeds[standing], tardiness[groups])
    return row_changes(times, tardiness > 0, groups, places[standing], slots)


def _standing(keys: Integers, late: np.ndarray, speeds: Speeds) -> Integers | slice:
    """Picks the reading that stands for each key, in the order of the keys."""
    if (np.diff(keys) > 0).all():
        return slice(None)
    arrival = np.arange(len(keys))
    rank = np.where(late, np.where(np.isnan(speeds), -len(keys), -arrival), arrival)
    order = np.lexsort((rank, keys)) if late.any() else np.argsort(keys, kind="stable")
    return np.compress(np.diff(keys[order], append=-1) != 0, order)


@dataclass(frozen=True)
class RingReader:
    """A `SpeedSource` that sees what came before the minute `known_by` closed, or else what came on time."""

    database: Database
    capacity: int
    known_by: int | None = None

    def read(self, segment_ids: Sequence[str], start: int, length: int) -> Speeds:
        """Redis picks the slots out of their tiles, so two bytes a reading cross the network."""
        slots = np.zeros((len(segment_ids), length), SLOT)
        seen = self.database.places_seen
        places = [seen.get(segment_id, UNKNOWN) for segment_id in segment_ids]
        while slots.size and (actual := self._fill(slots, segment_ids, places, int(start))):
            places = actual
            if len(seen) > _MOST_PLACES_SEEN:
                seen.clear()
            seen.update(zip(segment_ids, places, strict=True))
        return decode_slots(slots, np.arange(start, start + length), self.known_by)

    def _fill(
        self, slots: Slots, segment_ids: Sequence[str], places: list[int], start: int
    ) -> list[int] | None:
        """Unless the segments are at other places than these, which it then gives."""
        keys, length = self.database.keys, slots.shape[1]
        columns: dict[int, dict[int, int]] = defaultdict(dict)
        for road, place in enumerate(places):
            if place != UNKNOWN:
                columns[place // RINGS_PER_TILE][road] = place % RINGS_PER_TILE
        wanted = [list(of_tile.values()) for of_tile in columns.values()]
        arguments = list(segment_ids), places, self.capacity, start, length, wanted
        as_expected, found = self.database.query(
            "read_rings", [keys.places, *map(keys.tile, columns)], arguments
        )
        if not as_expected:
            return list(found)
        for roads, picked in zip(columns.values(), found, strict=True):
            slots[list(roads)] = np.frombuffer(picked, SLOT).reshape(length, len(roads)).T
        return None
