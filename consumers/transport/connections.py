"""Opens Kafka and Redis as the settings say."""

from contextlib import closing

from consumers.settings.connection import ConnectionSettings
from consumers.transport.kafka import KafkaTransport
from consumers.transport.redis_primary import PrimaryFinder
from monitor.store.database import Database


def open_kafka(settings: ConnectionSettings) -> closing[KafkaTransport]:
    return closing(KafkaTransport(settings))


def open_redis(settings: ConnectionSettings) -> Database:
    """Connects on first use, and again after a failure."""
    return Database(PrimaryFinder(settings), settings.namespace)
