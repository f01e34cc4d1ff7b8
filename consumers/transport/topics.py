"""The topics and consumer groups of a namespace."""

from consumers.transport import Transport
from monitor.limits import MAX_MESSAGE_BYTES


class Topics:
    def __init__(self, namespace: str) -> None:
        self.speeds = f"{namespace}.speeds"
        self.accidents = f"{namespace}.accidents"
        self.delays = f"{namespace}.delays"
        self.arrivals = f"{namespace}.arrivals"
        self.dead_letters = f"{namespace}.dead-letters"
        self.speed_group = f"{namespace}.speed-consumer"
        self.accident_group = f"{namespace}.accident-consumer"

    def all(self) -> list[str]:
        return [self.speeds, self.accidents, self.delays, self.arrivals, self.dead_letters]

    def create_missing(self, transport: Transport, partitions: int) -> None:
        # Managed services allow no more than this.
        large = {"max.message.bytes": str(MAX_MESSAGE_BYTES)}
        # Results are small, and after a loss of Redis they are the record of what is finished.
        for_ever = {"retention.ms": "-1", "retention.bytes": "-1"}
        configs = {self.speeds: large, self.delays: large | for_ever, self.dead_letters: large}
        for topic in self.all():
            transport.create_topic(topic, partitions, configs.get(topic, {}))
