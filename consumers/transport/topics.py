"""The topics and consumer groups of a namespace."""

from consumers.transport import RightDeniedError, Transport
from monitor.limits import MAX_MESSAGE_BYTES


class Topics:
    def __init__(self, namespace: str) -> None:
        self.speeds = f"{namespace}.speeds"
        self.accidents = f"{namespace}.accidents"
        self.delays = f"{namespace}.delays"
        self.arrivals = f"{namespace}.arrivals"
        self.queues = f"{namespace}.queues"
        self.dead_letters = f"{namespace}.dead-letters"
        self.speed_group = f"{namespace}.speed-consumer"
        self.accident_group = f"{namespace}.accident-consumer"
        self.has_queues = True

    def all(self) -> list[str]:
        return [self.speeds, self.accidents, self.delays, self.arrivals, self.queues, self.dead_letters]

    def create_missing(self, transport: Transport, partitions: int) -> None:
        # Managed services allow no more than this.
        large = {"max.message.bytes": str(MAX_MESSAGE_BYTES)}
        # Results are small, and after a loss of Redis they are the record of what is finished.
        for_ever = {"retention.ms": "-1", "retention.bytes": "-1"}
        configs = {self.speeds: large, self.delays: large | for_ever, self.dead_letters: large}
        # Only a finished segment is compacted, and managed services allow none shorter than four hours.
        configs[self.queues] = {"cleanup.policy": "compact,delete", "segment.ms": str(4 * 3600 * 1000)}
        for topic in self.all():
            try:
                transport.create_topic(topic, partitions, configs.get(topic, {}))
            except RightDeniedError:
                # Rights that were given for the first release do not cover it, and must go on working.
                if topic != self.queues:
                    raise
                self.has_queues = False
            else:
                self.has_queues |= topic == self.queues
