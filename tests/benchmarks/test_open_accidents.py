from benchmarks.open_accidents import MINUTES, fill_rings, make_traffic, watch_all
from consumers.settings.connection import ConnectionSettings
from consumers.transport.connections import open_redis


def test_the_timed_watches_warn_alike_from_rings_and_from_memory(redis_server):
    accidents, network, history = make_traffic(3)
    database = open_redis(ConnectionSettings(redis=redis_server.url, namespace="open-accidents"))
    seconds, warnings = watch_all(accidents, network, fill_rings(database, history))

    assert len(seconds) == MINUTES
    assert warnings == watch_all(accidents, network, history)[1] >= 3 * 5
