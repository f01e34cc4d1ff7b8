"""The service's own consumers, on in-memory topics and a private Redis."""

from collections.abc import Callable
from typing import NamedTuple

import msgspec

from consumers.accidents.consumer import AccidentConsumer
from consumers.local.redis import LocalRedis
from consumers.producers.replay import Replay, closing_minute
from consumers.runtime.resources import Clock, Context
from consumers.settings import ConnectionSettings, StreamSettings
from consumers.speeds.consumer import SpeedConsumer
from consumers.transport.connections import open_redis
from consumers.transport.memory import MemoryTransport
from consumers.transport.topics import Topics
from monitor.history import Dataset
from monitor.messages.arrival import EarlyWarning
from monitor.messages.result import Result
from monitor.typical import TypicalSpeeds

_MINUTES_PER_TURN = 60
_READINGS_PER_TURN = 200_000


class Published(NamedTuple):
    results: list[Result]
    warnings: list[EarlyWarning]


class _ReplayClock(Clock):
    """It stands at the end of the history, which therefore never lies in the future and never stalls."""

    def __init__(self, minute: int) -> None:
        self._now = 60.0 * minute
        self.turns = 0

    def now(self) -> float:
        return self._now

    def elapsed(self) -> float:
        return float(self.turns)


def replay_embedded(
    dataset: Dataset,
    settings: StreamSettings,
    on_readings: Callable[[int], object] = lambda count: None,
    rate: float | None = None,
    typical: TypicalSpeeds | None = None,
) -> Published:
    assert dataset.network is not None
    topics, transport = Topics("traffic"), MemoryTransport()
    topics.create_missing(transport, partitions=1)
    end = closing_minute(dataset, settings.minutes_after)
    clock = _ReplayClock(end)
    with LocalRedis() as server:
        database, settings = (
            open_redis(ConnectionSettings(redis=server.url)),
            settings.for_speeds(dataset.speeds),
        )
        context = Context(dataset.network, database, topics, settings, clock=clock, typical=typical)
        consumers = [AccidentConsumer(context, transport), SpeedConsumer(context, transport)]

        def catch_up() -> None:
            working = True
            while working:
                clock.turns += 1
                working = any([consumer.step() for consumer in consumers])  # noqa: C419
            transport.discard_committed(topics.speeds, topics.speed_group)

        replay, minutes, readings = Replay(transport, topics), 0, 0
        for _, count in replay.publish(dataset, rate):
            minutes, readings = minutes + 1, readings + count
            if minutes >= _MINUTES_PER_TURN or readings >= _READINGS_PER_TURN:
                catch_up()
                minutes = readings = 0
            on_readings(count)
        replay.mark_progress(end)
        catch_up()
    return Published(
        [msgspec.json.decode(r.value or b"", type=Result) for r in transport.read({topics.delays: {}})],
        [
            msgspec.json.decode(r.value or b"", type=EarlyWarning)
            for r in transport.read({topics.arrivals: {}})
        ],
    )
