"""Opens Kafka and Redis as the settings say."""

from contextlib import closing
from typing import Any

import redis

from consumers.settings import ConnectionSettings
from consumers.transport.kafka import KafkaTransport
from monitor.errors import InputError
from monitor.store.database import Database

_REDIS_TIMEOUT_SECONDS = 10


def open_kafka(settings: ConnectionSettings) -> closing[KafkaTransport]:
    return closing(KafkaTransport(settings))


def open_redis(settings: ConnectionSettings) -> Database:
    """Connects on first use, and again after a failure."""
    given: dict[str, Any] = {
        "username": settings.redis_username,
        "password": settings.password_for_redis(),
        "ssl_ca_certs": settings.redis_ca_file,
        "ssl_certfile": settings.redis_cert_file,
        "ssl_keyfile": settings.redis_key_file,
    }
    try:
        client = redis.Redis.from_url(
            settings.redis if "://" in settings.redis else f"redis://{settings.redis}",
            socket_timeout=_REDIS_TIMEOUT_SECONDS,
            socket_connect_timeout=min(_REDIS_TIMEOUT_SECONDS, settings.connect_timeout_seconds),
            **{name: str(value) for name, value in given.items() if value},
        )
        client.connection_pool.make_connection()
    except (ValueError, TypeError):
        # The library's message can quote the URL, password and all.
        raise InputError(
            "--redis is not a URL like redis://host:6379/0, rediss://... or unix://..."
        ) from None
    return Database(client, settings.namespace)
