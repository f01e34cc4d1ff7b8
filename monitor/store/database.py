"""One namespace in Redis: its keys, its format and its scripts."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterator
from importlib import resources
from typing import Any

import msgspec
import redis

from monitor.errors import SpillbackError, UnavailableError

FORMAT_VERSION = 1

_RESETTING = b"resetting"
# A full Redis refuses HSET, except in a script that has already run a write which cannot take memory.
_BEGIN_RESET = "redis.call('HDEL', KEYS[1], 'layout') redis.call('HSET', KEYS[1], 'layout', ARGV[1])"


class StaleStateError(Exception):
    """Redis no longer holds what this process last saw: it lost data, or another process took over."""


class Layout(msgspec.Struct, frozen=True):
    """What every process of a namespace must agree on to read the same rings."""

    capacity: int
    allowed_lateness: int
    version: int = FORMAT_VERSION


class _Versioned(msgspec.Struct):
    version: int


class Keys:
    def __init__(self, namespace: str) -> None:
        self.meta = f"{namespace}:meta"
        self.speed_partitions = f"{namespace}:speed-partitions"
        self.accident_partitions = f"{namespace}:accident-partitions"
        self.waiting = f"{namespace}:waiting"
        self.ring_prefix = f"{namespace}:ring:"
        self.case_prefix = f"{namespace}:case:"
        self.report_key_prefix = f"{namespace}:report-key:"


@functools.cache
def _script(name: str) -> str:
    folder = resources.files(__package__) / "scripts"
    return "".join((folder / f"{part}.lua").read_text(encoding="utf-8") for part in ("prelude", name))


class Database:
    def __init__(self, client: redis.Redis, namespace: str) -> None:
        self._client = client
        self._namespace = namespace
        self.keys = Keys(namespace)

    @contextlib.contextmanager
    def connection(self) -> Iterator[Any]:
        """The client, with its failures turned into `UnavailableError`."""
        try:
            yield self._client
        except redis.RedisError as error:
            # After a failover the pooled connections lead to a replica; new ones find the primary.
            self._client.connection_pool.disconnect(inuse_connections=False)
            place = self._client.connection_pool.connection_kwargs
            address = place.get("path") or f"{place.get('host')}:{place.get('port', 6379)}"
            raise UnavailableError("redis", f"cannot use Redis at {address}: {error}") from None

    def start(
        self, script: str, layout: Layout, *arguments: object, binary: bytes = b""
    ) -> Callable[[], None]:
        """Send a script, and give the function that waits for it. Meanwhile Redis works on its own core.

        The arguments travel as one value, which is many times cheaper to send; Lua's msgpack has no bytes.
        """
        keys = [self.keys.meta, self.keys.speed_partitions, self.keys.accident_partitions, self.keys.waiting]
        values = [msgspec.json.encode(layout), msgspec.msgpack.encode(arguments), binary]
        with self.connection() as client, contextlib.ExitStack() as cleanup:
            link = client.connection_pool.get_connection()
            cleanup.callback(client.connection_pool.release, link)
            # The source goes along each time, since Redis forgets its scripts on a restart.
            link.send_command("EVAL", _script(script), len(keys), *keys, *values)
            release = cleanup.pop_all()

        def finish() -> None:
            with self.connection(), release:
                if not link.read_response():
                    raise StaleStateError

        return finish

    def run(self, script: str, layout: Layout, *arguments: object) -> None:
        self.start(script, layout, *arguments)()

    def claim(self, layout: Layout) -> None:
        """Record the layout in an empty namespace, or make sure that the one recorded is the same."""
        with self.connection() as client:
            client.hsetnx(self.keys.meta, "layout", msgspec.json.encode(layout))
            stored = self.parse_layout(client.hget(self.keys.meta, "layout"))
        if stored not in (layout, None):
            raise SpillbackError(
                f"namespace {self._namespace} was stored with --ring-capacity {stored.capacity} and "
                f"--allowed-lateness {stored.allowed_lateness}, not {layout.capacity} and "
                f"{layout.allowed_lateness}: use those, or rebuild it from Kafka with `spillback reset`"
            )

    def require_primary(self) -> None:
        """A write that changes nothing. A consumer with nothing to store would go on reading a replica."""
        with self.connection() as client:
            client.zrem(self.keys.waiting, "")

    def parse_layout(self, stored: bytes | None) -> Layout | None:
        if stored == _RESETTING:
            raise UnavailableError(
                "redis", "`spillback reset` is running, or was cut short and must be run again"
            )
        if stored is None:
            return None
        try:
            version = msgspec.json.decode(stored, type=_Versioned).version
            if version == FORMAT_VERSION:
                return msgspec.json.decode(stored, type=Layout)
        except msgspec.DecodeError:
            raise SpillbackError(
                f"{self.keys.meta} in Redis is not Spillback's; use another --namespace"
            ) from None
        raise SpillbackError(
            f"namespace {self._namespace} is stored in format {version} and this release reads format "
            f"{FORMAT_VERSION}: run the release that wrote it, or rebuild it with `spillback reset`"
        )

    def eviction_policy(self) -> str | None:
        """None where the server does not let this user ask."""
        with self.connection() as client:
            try:
                policy: str | None = client.info("memory").get("maxmemory_policy")
            except redis.ResponseError:
                return None
        return policy

    def reset(self) -> int:
        """Delete the namespace and count its keys. Running consumers wait, then rebuild it."""
        keys, deleted = self.keys, 0
        with self.connection() as client:
            client.eval(_BEGIN_RESET, 1, keys.meta, _RESETTING)
            for prefix in (keys.ring_prefix, keys.case_prefix, keys.report_key_prefix):
                found = client.scan_iter(f"{prefix}*", count=1000)
                while chunk := list(itertools.islice(found, 1000)):
                    deleted += client.unlink(*chunk)
            deleted += client.unlink(keys.waiting, keys.speed_partitions, keys.accident_partitions, keys.meta)
        return int(deleted)
