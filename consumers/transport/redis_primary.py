"""Finds the Redis server that holds a namespace: a single one, a cluster's node, or Sentinel's primary."""

import contextlib
import re
import urllib.parse
from typing import Any, NamedTuple

import redis
from redis.crc import key_slot

from consumers.settings.connection import ConnectionSettings
from consumers.transport.redis_tls import AliasedConnection
from monitor.errors import InputError, UnavailableError
from monitor.store.database import Primary, unavailable

_TIMEOUT_SECONDS = 10
_ASKING_SECONDS = 2
_SENTINEL_URL = re.compile(r"(rediss?)\+sentinel://(.*@)?([^/@]+)/([^/?]+)(/\d+)?(\?.*)?")
_USAGE = (
    "--redis is not a URL like redis://host:6379/0, rediss://..., unix://... "
    "or redis+sentinel://host:26379,host:26379/name"
)


class _Address(NamedTuple):
    """`aliases` are further names that the server's certificate may be for."""

    host: str
    port: int
    aliases: tuple[str, ...] = ()


class PrimaryFinder:
    """All keys of a namespace share a slot, so a client of one server is all that a cluster needs."""

    def __init__(self, settings: ConnectionSettings) -> None:
        self._settings, url = (
            settings,
            settings.redis if "://" in settings.redis else f"redis://{settings.redis}",
        )
        self._slot = key_slot(settings.namespace.encode())
        self._other_nodes: list[_Address] = []
        self._sentinels: list[_Address] = []
        try:
            if found := _SENTINEL_URL.fullmatch(url):
                scheme, user, hosts, name, database, query = found.groups("")
                parts = [urllib.parse.urlsplit(f"//{host}") for host in hosts.split(",")]
                self._sentinels = [_Address(part.hostname or "", part.port or 26379) for part in parts]
                self._name, url = urllib.parse.unquote(name), f"{scheme}://{user}unknown{database}{query}"
            self._options = _client_options(settings, url)
            self._client().connection_pool.make_connection()
        except (ValueError, TypeError):
            # The library's message can quote the URL, password and all.
            raise InputError(_USAGE) from None

    def __call__(self) -> Primary:
        if self._sentinels:
            return Primary(self._logged_in(self._client(self._ask_sentinels())))
        failure = None
        # The node in the URL may be the very one that has failed.
        for address in [*self._other_nodes, None]:
            with self._client(address, **self._patience(address)) as node:
                try:
                    owner = self._ask_node(node)
                except redis.RedisError as error:
                    failure = unavailable(node, _cause(node, error, "--redis-password"))
                    continue
            return Primary(self._client(owner), in_cluster=owner is not None)
        raise failure or AssertionError

    def _ask_node(self, node: Any) -> _Address | None:
        """None from a server that is no cluster's, or does not let this user ask."""
        try:
            ranges = node.execute_command("CLUSTER", "SLOTS")
        except redis.ResponseError:
            return None
        asked = node.connection_pool.connection_kwargs.get("host", "")
        nodes = {
            range(first, last + 1): [self._cluster_node(server, asked) for server in servers]
            for first, last, *servers in ranges
        }
        owners = next((servers for slots, servers in nodes.items() if self._slot in slots), None)
        if not owners:
            raise redis.RedisError("no node of the cluster serves this namespace's slot")
        others = [address for servers in nodes.values() for address in servers if address != owners[0]]
        self._other_nodes = list(dict.fromkeys(others))
        return owners[0]

    def _cluster_node(self, server: list[Any], asked: str) -> _Address:
        """A server in the answer to CLUSTER SLOTS. One without a host is on the host that was asked."""
        host, port, *details = server
        # From Redis 7 on: a map, or in the older protocol a list of its names and values.
        more = details[1] if len(details) > 1 else {}
        more = more if isinstance(more, dict) else dict(zip(more[::2], more[1::2], strict=True))
        aliases = more.get(b"hostname", b"").decode(), self._options.get("host", "")
        return _Address((host or b"").decode() or asked, port, aliases)

    def _logged_in(self, client: redis.Redis) -> redis.Redis:
        """Tries the connection here, where a refusal can be explained."""
        try:
            with contextlib.suppress(redis.ResponseError):
                client.ping()
        except redis.RedisError as error:
            raise unavailable(client, _cause(client, error, "--redis-password")) from None
        return client

    def _ask_sentinels(self) -> _Address:
        settings = self._settings
        login = {"username": settings.redis_sentinel_username, "password": settings.password_for_sentinel()}
        cause: object = ""
        for address in self._sentinels:
            with self._client(address, db=0, **login, **self._patience(address)) as sentinel:
                try:
                    found = sentinel.execute_command("SENTINEL", "GET-MASTER-ADDR-BY-NAME", self._name)
                except redis.RedisError as error:
                    cause = _cause(sentinel, error, "--redis-sentinel-password")
                    continue
            if found:
                self._sentinels = [address, *(other for other in self._sentinels if other != address)]
                return _Address(found[0].decode(), int(found[1]), tuple(s.host for s in self._sentinels))
            cause = f"it knows no primary called {self._name}"
        raise UnavailableError(
            "redis", f"cannot use the Redis Sentinel at {address.host}:{address.port}: {cause}"
        )

    def _patience(self, address: _Address | None) -> dict[str, float]:
        """Where there are others to ask, a frozen server is soon passed over."""
        return dict.fromkeys(("socket_timeout", "socket_connect_timeout"), _ASKING_SECONDS) if address else {}

    def _client(self, address: _Address | None = None, **changes: Any) -> redis.Redis:
        place: dict[str, Any] = {"host": address.host, "port": address.port} if address else {}
        if address and address.aliases and self._options.get("connection_class") is redis.SSLConnection:
            place |= {"connection_class": AliasedConnection, "aliases": address.aliases}
        return redis.Redis.from_pool(redis.ConnectionPool(**self._options | place | changes))


def _cause(client: redis.Redis, error: redis.RedisError, flag: str) -> object:
    """A server that wants a password and gets none answers with a lesson on its HELLO command."""
    has_password = client.connection_pool.connection_kwargs.get("password")
    if isinstance(error, redis.AuthenticationError) and not has_password:
        return f"it needs a password; give {flag}-file or {flag}"
    return error


def _client_options(settings: ConnectionSettings, url: str) -> dict[str, Any]:
    given = {
        "username": settings.redis_username,
        "password": settings.password_for_redis(),
        "ssl_ca_certs": settings.redis_ca_file,
        "ssl_certfile": settings.redis_cert_file,
        "ssl_keyfile": settings.redis_key_file,
    }
    return {
        "socket_timeout": _TIMEOUT_SECONDS,
        "socket_connect_timeout": min(_TIMEOUT_SECONDS, settings.connect_timeout_seconds),
        **{name: str(value) for name, value in given.items() if value},
        **redis.connection.parse_url(url),  # type: ignore[no-untyped-call]
    }
