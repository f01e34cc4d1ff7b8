"""What the consumers of one process share."""

import time
from dataclasses import dataclass, field

from consumers.runtime.metrics import Metrics
from consumers.settings import StreamSettings
from consumers.transport.topics import Topics
from monitor.messages.refusal import RefusedError
from monitor.minutes import spell_minute
from monitor.network import Network
from monitor.store.database import Database, Layout
from monitor.typical import TypicalSpeeds


class Clock:
    """Tests and embedded replays bring their own."""

    def now(self) -> float:
        return time.time()

    def elapsed(self) -> float:
        return time.monotonic()


@dataclass
class Context:
    """`network` and `typical` are replaced, from another thread, when their files are read again."""

    network: Network
    database: Database
    topics: Topics
    settings: StreamSettings
    metrics: Metrics = field(default_factory=Metrics)
    clock: Clock = field(default_factory=Clock)
    typical: TypicalSpeeds | None = None

    @property
    def layout(self) -> Layout:
        return Layout(self.settings.ring_capacity, self.settings.allowed_lateness)

    def last_credible_minute(self) -> int:
        return int(self.clock.now() // 60) + self.settings.max_future_minutes


def from_the_future(minute: int) -> RefusedError:
    return RefusedError("future_time", f"{spell_minute(minute)} is ahead of the wall clock")
