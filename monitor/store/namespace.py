"""Opens a namespace, in whichever format it is stored, and deletes one."""

from collections.abc import Callable, Collection

import msgspec
from msgspec.structs import replace

from monitor.errors import SpillbackError
from monitor.store.database import FORMAT_VERSION, RESETTING, Database, Layout
from monitor.store.migration import Migration

# A full Redis refuses HSET, except in a script that has already run a write which cannot take memory.
_BEGIN_RESET = "redis.call('HDEL', KEYS[1], 'layout') redis.call('HSET', KEYS[1], 'layout', ARGV[1])"


def open_namespace(
    database: Database,
    layout: Layout,
    segment_ids: Collection[str] = (),
    ttl_seconds: int = 7 * 24 * 3600,
    on_migrated: Callable[[int], object] = lambda keys: None,
) -> None:
    """Record the layout in an empty namespace, or make sure that it is the one recorded, and migrate."""
    old, migration = database.in_format_1(), Migration(database, layout, ttl_seconds)
    _require_same(database, database.stored_layout(), layout)
    # Format 1 never ran on a cluster. Elsewhere its key gets the layout too, which keeps old releases out.
    if not database.primary.in_cluster and _is_format_1(_claim(old, layout)):
        migration.begin()
    if _is_format_1(_claim(database, layout)):
        migration.finish(segment_ids, on_migrated)


def as_stored(database: Database) -> Database:
    """For reading without a change: format 1 as long as no consumer has begun to migrate it."""
    old = database.in_format_1()
    return old if not database.primary.in_cluster and _is_format_1(old.stored_layout()) else database


def reset_namespace(database: Database) -> int:
    """Delete it in both formats, and count its keys. Running consumers wait, then rebuild it."""
    old, deleted = database.in_format_1().keys, 0
    prefixes, singles, metas = [database.keys.prefix], [], [database.keys.meta]
    if not database.primary.in_cluster:
        prefixes += [old.ring_prefix, old.case_prefix, old.report_key_prefix]
        singles += [old.waiting, old.speed_partitions, old.accident_partitions]
        metas += [old.meta]
    with database.connection() as client:
        for meta in metas:
            client.eval(_BEGIN_RESET, 1, meta, RESETTING)
        for keys in (some for prefix in prefixes for some in database.scan(prefix)):
            if keys := [key for key in keys if key != database.keys.meta.encode()]:
                deleted += client.unlink(*keys)
        return deleted + sum(client.unlink(key) for key in [*singles, *metas])


def _claim(database: Database, layout: Layout) -> Layout | None:
    with database.connection() as client:
        client.hsetnx(database.keys.meta, "layout", msgspec.json.encode(layout))
    _require_same(database, stored := database.stored_layout(), layout)
    return stored


def _is_format_1(stored: Layout | None) -> bool:
    return stored is not None and stored.version == 1


def _require_same(database: Database, stored: Layout | None, layout: Layout) -> None:
    if stored and replace(stored, version=FORMAT_VERSION) != layout:
        raise SpillbackError(
            f"namespace {database.namespace} was stored with --ring-capacity {stored.capacity} and "
            f"--allowed-lateness {stored.allowed_lateness}, not {layout.capacity} and "
            f"{layout.allowed_lateness}: use those, or rebuild it from Kafka with `spillback reset`"
        )
