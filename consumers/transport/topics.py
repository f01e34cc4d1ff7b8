"""The topics and consumer groups of a namespace."""

from consumers.transport import Transport
from monitor.limits import MAX_MESSAGE_BYTES

_RECORD_OVERHEAD_BYTES = 64 * 1024


class Topics:
    def __init__(self, namespace: str) -> None:
        self.speeds = f"{namespace}.speeds"
        self.accidents = f"{namespace}.accidents"
        self.delays = f"{namespace}.delays"
        self.arrivals = f"{namespace}.arrivals"
        self.dead_letters = f"{namespace}.dead-letters"
        self.speed_group = f"{namespace}.speed-consumer"
        self.accident_group = f"{namespace}.accident-consumer"

    def create_missing(self, transport: Transport, partitions: int) -> None:
        largest = MAX_MESSAGE_BYTES + _RECORD_OVERHEAD_BYTES
        configs = {
            self.speeds: {"max.message.bytes": str(largest)},
            self.accidents: {},
            # Results are small, and after a loss of Redis they are the record of what is finished.
            self.delays: {"max.message.bytes": str(largest), "retention.ms": "-1"},
            self.arrivals: {},
            self.dead_letters: {"max.message.bytes": str(largest + _RECORD_OVERHEAD_BYTES)},
        }
        for topic, config in configs.items():
            transport.create_topic(topic, partitions, config)
