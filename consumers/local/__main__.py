"""`make services`: a local Kafka and Redis on their usual ports, until interrupted."""

import argparse
import contextlib
import signal
import sys

from consumers.local.kafka import LocalKafka
from consumers.local.redis import LocalRedis
from monitor.errors import SpillbackError

argparse.ArgumentParser(
    prog="python -m consumers.local",
    description="Runs Kafka on 127.0.0.1:9092 and Redis on 127.0.0.1:6379 until Ctrl-C, which discards their "
    "data. Kafka needs Java 17 or later and Maven.",
).parse_args()
signal.signal(signal.SIGTERM, signal.default_int_handler)
try:
    with contextlib.suppress(KeyboardInterrupt), LocalRedis(port=6379) as redis, LocalKafka(9092) as kafka:
        print(f"Kafka is on {kafka.address} and Redis on {redis.url}.")
        print("Ctrl-C stops both and discards their data.", flush=True)
        signal.pause()
except SpillbackError as error:
    sys.exit(f"spillback: {error}")
