"""Builds kafka-python's clients, through whichever of the bootstrap servers answers."""

import contextlib
import random
import time
from collections.abc import Iterator
from typing import Any

from kafka import errors

from consumers.settings.connection import ConnectionSettings
from consumers.transport import MessageTooLargeError, RightDeniedError, StalledError
from consumers.transport.kafka_failures import plain_cause
from consumers.transport.kafka_internals import BoundedConnections
from consumers.transport.kafka_log import client_log
from consumers.transport.kafka_options import TIMEOUT_MS, KafkaOptions
from monitor.errors import InputError, UnavailableError

_FIRST_TRY_MS = 1_500
_REQUESTS_PER_CALL = 3
# A reply that the client could not read explains the failures of this long after it.
_UNREAD_REPLY_SECONDS = 30

# By list of servers, for all the clients of this process.
_answered_last: dict[str, str] = {}


class KafkaClients:
    def __init__(self, settings: ConnectionSettings) -> None:
        self._address = settings.kafka
        self._options = KafkaOptions(settings)
        self._bootstrap_ms = min(TIMEOUT_MS, settings.connect_timeout_seconds * 1000)
        self._opened_at = time.monotonic()

    def create(self, kind: Any, **options: object) -> Any:
        if self._options.tokens:
            # Here a refusal can be explained; the client would only fail to log in.
            self._options.tokens.token()
        began_at = time.monotonic()
        for server, timeout_ms in self._attempts():
            bootstrap = {"bootstrap_servers": [server], "bootstrap_timeout_ms": timeout_ms}
            with self.explained("connect"), contextlib.suppress(errors.KafkaTimeoutError):
                client = _construct(kind, {**bootstrap, **self._options.for_client(kind), **options})
                _answered_last[self._address] = server
                return client
        raise self.unavailable(client_log.bootstrap_failure(since=began_at))

    def unavailable(self, cause: object) -> UnavailableError:
        since = max(self._opened_at, time.monotonic() - _UNREAD_REPLY_SECONDS)
        if unread := client_log.unread_reply(since):
            return self.stalled(f"{cause}; the client could not read a broker's reply ({unread})")
        return UnavailableError("kafka", self._spelled(cause))

    def stalled(self, cause: object) -> StalledError:
        """For a failure to read, when the brokers have just answered."""
        return StalledError("kafka", self._spelled(cause))

    @contextlib.contextmanager
    def explained(self, action: str) -> Iterator[None]:
        try:
            yield
        except (errors.MessageSizeTooLargeError, errors.RecordListTooLargeError):
            raise MessageTooLargeError("a message is larger than its topic's max.message.bytes") from None
        except errors.AuthorizationError as error:
            raise RightDeniedError("kafka", self._spelled(plain_cause(error, action))) from None
        except (errors.KafkaError, OSError) as error:
            raise self.unavailable(plain_cause(error, action)) from None

    def _spelled(self, cause: object) -> str:
        return f"cannot use Kafka at {self._address}: {cause}"

    def _attempts(self) -> list[tuple[str, float]]:
        """Left alone, the client picks one server and spends all its time on it, even on a frozen one."""
        servers = [server.strip() for server in self._address.split(",")]
        if len(servers) == 1:
            return [(servers[0], self._bootstrap_ms)]
        random.shuffle(servers)
        servers.sort(key=lambda server: server != _answered_last.get(self._address))
        share = self._bootstrap_ms / len(servers)
        return [(server, ms) for ms in (min(_FIRST_TRY_MS, share), share) for server in servers]


def _construct(kind: Any, options: dict[str, Any]) -> Any:
    limit_seconds = _REQUESTS_PER_CALL * max(options["request_timeout_ms"], TIMEOUT_MS) / 1000
    # A client whose constructor fails leaves its thread and sockets behind, once for every retry.
    with contextlib.ExitStack() as unless_created:

        def connections(**config: object) -> Any:
            return unless_created.enter_context(
                contextlib.closing(BoundedConnections(limit_seconds, **config))
            )

        try:
            client = kind(**options | {"kafka_client": connections})
        except (errors.KafkaConfigurationError, AssertionError, TypeError, ValueError, RuntimeError) as error:
            raise InputError(f"the Kafka client refuses --kafka or a --kafka-option: {error}") from None
        unless_created.pop_all()
        return client
