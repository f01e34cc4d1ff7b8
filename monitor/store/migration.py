"""Moves a namespace from format 1 to format 2.

Until the last step the new `meta` names format 1, which only these scripts accept. Each step moves some
keys whole, so the migration can be killed at any moment, and several processes can run it at once.

A ring of format 1 is a string with 32 bits for each minute: its lap, minute // capacity, in the top 17,
and below them a slot as in format 2.
"""

import itertools
from collections.abc import Callable, Collection, Iterator, Sequence

import msgspec
import numpy as np
from msgspec.structs import replace

from monitor.errors import SpillbackError
from monitor.store.database import Database, Layout, StaleStateError
from monitor.store.places import Places
from monitor.store.progress import read_progress
from monitor.store.rings import RingWriter
from monitor.store.tiles import SLOT, SPEED_MASK, Integers, Slots, row_changes

_RINGS_PER_STEP = 1_024
_OLD_SLOT = np.dtype("<u4")
_LAP_SHIFT, _LAPS = 15, 2**17


class Migration:
    def __init__(self, database: Database, layout: Layout, ttl_seconds: int) -> None:
        self._database, self._old_keys = database, database.in_format_1().keys
        self._layout, self._old_layout, self._ttl_seconds = layout, replace(layout, version=1), ttl_seconds

    def begin(self) -> None:
        keys = [*self._old_keys.of_every_script, *self._database.keys.of_every_script]
        layouts = [msgspec.json.encode(layout).decode() for layout in (self._old_layout, self._layout)]
        if not self._database.query("begin_migration", keys, layouts):
            raise SpillbackError(
                f"namespace {self._database.namespace} is stored in formats 1 and 2 at once: "
                "rebuild it from Kafka with `spillback reset`"
            )

    def finish(self, segment_ids: Collection[str], on_migrated: Callable[[int], object]) -> None:
        """Rings move in the network's order, which a feed is likelier to follow than that of a scan."""
        while read_progress(self._database).layout == self._old_layout:
            try:
                for moved in itertools.chain(self._move_rings(segment_ids), self._move_cases()):
                    on_migrated(moved)
                self._database.run(
                    "end_migration", self._old_layout, msgspec.json.encode(self._layout).decode()
                )
            except StaleStateError:
                # Another process has finished, or Redis has gone back to an earlier state.
                continue

    def _move_rings(self, segment_ids: Collection[str]) -> Iterator[int]:
        database, prefix, in_network = self._database, self._old_keys.ring_prefix, iter(segment_ids)
        writer = RingWriter(
            database, self._old_layout, self._ttl_seconds, Places(database, self._old_layout, ())
        )
        newest = read_progress(database).newest_written or 0
        while some := list(itertools.islice(in_network, _RINGS_PER_STEP)):
            yield self._move_some_rings(writer, some, newest)
        for keys in database.scan(prefix):
            yield self._move_some_rings(
                writer, [key.decode().removeprefix(prefix) for key in set(keys)], newest
            )

    def _move_some_rings(self, writer: RingWriter, segment_ids: Sequence[str], newest: int) -> int:
        prefix, capacity = self._old_keys.ring_prefix, self._layout.capacity
        with self._database.connection() as client:
            found = client.mget([prefix + segment_id for segment_id in segment_ids])
        if not (rings := {s: ring for s, ring in zip(segment_ids, found, strict=True) if ring is not None}):
            return 0
        places = writer.places.fetch(list(rings))
        minutes, order = np.arange(newest - capacity + 1, newest + 1), np.argsort(places)
        slots = _slots_by_minute(list(rings.values()), minutes)[:, order]
        used = np.flatnonzero((slots & SPEED_MASK).any(axis=1))
        groups, late = np.repeat(used, len(places)), np.zeros(capacity, bool)
        changes = row_changes(minutes, late, groups, np.tile(places[order], len(used)), slots[used].ravel())
        arguments = newest - capacity, len(rings)
        writer.start_script("migrate_rings", changes, arguments, [prefix + s for s in rings])()
        return len(rings)

    def _move_cases(self) -> Iterator[int]:
        old, new = self._old_keys, self._database.keys
        for prefix in (old.case_prefix, old.report_key_prefix):
            for keys in self._database.scan(prefix):
                names = [key.decode() for key in keys]
                pairs = [key for name in names for key in (name, new.prefix + name.removeprefix(old.prefix))]
                self._database.run("migrate_keys", self._old_layout, keys=pairs)
                yield len(keys)


def _slots_by_minute(rings: Sequence[bytes], minutes: Integers) -> Slots:
    """`minutes` are one whole lap."""
    capacity = len(minutes)
    size = capacity * _OLD_SLOT.itemsize
    whole = np.frombuffer(b"".join(ring[:size].ljust(size, b"\0") for ring in rings), _OLD_SLOT)
    slots = whole.reshape(len(rings), capacity)[:, minutes % capacity]
    current = slots >> _LAP_SHIFT == minutes // capacity % _LAPS
    return np.where(current, slots % 2**_LAP_SHIFT, 0).astype(SLOT).T
