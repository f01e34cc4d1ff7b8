"""Whatever the order of events, and wherever a process or Redis dies, the output is the same."""

import contextlib
import json
import random
from collections import deque

from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from consumers.accidents.consumer import AccidentConsumer
from consumers.speeds.consumer import SpeedConsumer
from consumers.transport.memory import MemoryTransport
from tests.streaming.rig import FINDING, ROADS, Rig, corridor
from tests.traffic import START, analyzed, assert_published, with_suspects


class CrashError(Exception):
    pass


class Chaos:
    """Strikes before and after every call that a consumer makes to Redis or the broker."""

    def __init__(self, server, seed, traffic=None, **settings):
        self.chance = random.Random(seed)
        transport = MemoryTransport(records_per_poll=self.chance.choice([7, 60, 5000]))
        self.rig = rig = Rig(server, partitions=2, transport=transport, **settings)
        rig.traffic = traffic or rig.traffic
        self.connection = rig.database.connection
        self.running, self.snapshot = [], {}
        self.sent_until = [0, 0]
        self.unreported = deque(rig.traffic.accidents)
        rig.database.connection = self._exposed_connection
        for name in ("send", "flush", "end_offsets"):
            setattr(transport, name, self._exposed(getattr(transport, name)))

    def _exposed(self, call):
        def exposed(*arguments, **options):
            self._strike()
            outcome = call(*arguments, **options)
            self._strike()
            return outcome

        return exposed

    @contextlib.contextmanager
    def _exposed_connection(self):
        self._strike()
        with self.connection() as client:
            yield client
        self._strike()

    def _strike(self):
        if not self.running:
            return
        roll = self.chance.random()
        if roll < 0.004:
            raise CrashError
        if roll < 0.005:
            self.restore(self.chance.choice([{}, self.snapshot]))
        elif roll < 0.008:
            self.take_snapshot()
        elif roll < 0.04 and len(self.running) < 2:
            self.step()

    def take_snapshot(self):
        with self.connection() as client:
            self.snapshot = {key: client.dump(key) for key in client.scan_iter()}

    def restore(self, snapshot):
        with self.connection() as client:
            client.flushall()
            for key, value in snapshot.items():
                client.restore(key, 0, value)

    def step(self):
        consumer = self.chance.choice([c for c in self.rig.consumers if c not in self.running])
        self.rig.clock.seconds += 0.2
        self.running.append(consumer)
        try:
            consumer.step()
        except CrashError:
            self.close(consumer)
            self.rig.consumers.remove(consumer)
            self.rig.start(type(consumer))
        finally:
            self.running.remove(consumer)

    def close(self, consumer):
        while True:
            with contextlib.suppress(CrashError):
                return consumer.close()

    def produce(self):
        partition = self.chance.randrange(2)
        start = self.sent_until[partition]
        stop = self.sent_until[partition] = min(start + self.chance.choice([1, 3, 10, 150]), 400)
        while self.unreported and self.unreported[0].minute < START + stop:
            self.rig.report(self.unreported.popleft())
        self.rig.minutes(start, stop, ROADS[partition::2], partition, as_batches=self.chance.random() < 0.5)

    def run_live(self):
        """Each source sends what it has every few minutes, out of step with the other and behind it."""
        rig, chance = self.rig.start(), self.chance
        rounds = []
        for partition in range(2):
            interval, lag = chance.randint(1, 5), chance.choice([0, 3, 12])
            rig.minutes(0, 40 - lag, ROADS[partition::2], partition)
            for start in range(40 - lag, 90, interval):
                sent_at = 60 * (start + lag - 40 + interval) + chance.uniform(0, 50)
                rounds.append((sent_at, partition, start, start + interval))
        rig.traffic.accidents[1:] = []
        rig.report(rig.traffic.accidents[0])
        for sent_at, partition, start, stop in sorted(rounds):
            while rig.clock.seconds < sent_at:
                rig.clock.seconds += chance.uniform(0, 5)
                self.step()
            rig.minutes(start, stop, ROADS[partition::2], partition, as_batches=chance.random() < 0.5)
        rig.settle(wait=1)

    def run(self):
        rig = self.rig.start()
        while min(self.sent_until) < 400:
            self.produce()
            if self.chance.random() < 0.1 and len(rig.consumers) < 5:
                rig.start(self.chance.choice([SpeedConsumer, AccidentConsumer]))
            for _ in range(self.chance.randrange(16)):
                self.step()
        rig.mark(400)
        rig.settle(wait=1)


@settings(max_examples=15, phases=[Phase.generate])
@given(seed=st.integers(0, 2**32))
def test_output_equals_the_analysis_of_the_files(redis_server, seed):
    chaos = Chaos(redis_server, seed, idle_seconds=10**9)
    chaos.run()
    rig = chaos.rig
    expected = analyzed(rig.traffic, rig.settings)
    assert len(expected.results) == 4
    assert expected.warnings
    assert_published(rig.transport, rig.topics, expected)


@settings(max_examples=8, phases=[Phase.generate])
@given(seed=st.integers(0, 2**32))
def test_so_it_does_for_queues_that_outlast_the_rings_and_go_unseen(redis_server, seed):
    traffic = corridor(accidents_at=(50,), lasting=300, frozen=slice(130, 190))
    [first] = traffic.accidents
    traffic.accidents.extend(
        [replace(first, event_id="again"), replace(first, event_id="off", segment_id="x")]
    )
    chaos = Chaos(redis_server, seed, traffic, idle_seconds=10**9)
    chaos.run()
    expected = analyzed(traffic, chaos.rig.settings)
    assert {json.loads(state)["state"] for state in expected.states["at-50"]} >= {
        "unknown",
        "cleared",
        "closed",
    }
    assert_published(chaos.rig.transport, chaos.rig.topics, expected)


@settings(max_examples=6, phases=[Phase.generate])
@given(seed=st.integers(0, 2**32))
def test_so_it_does_with_the_suspects_that_it_finds(redis_server, seed):
    traffic = corridor(accidents_at=(50, 200, 330), head=1)
    del traffic.accidents[1:]
    chaos = Chaos(redis_server, seed, traffic, idle_seconds=10**9, **FINDING)
    chaos.run()
    rig = chaos.rig
    expected = analyzed(with_suspects(traffic, rig.settings), rig.settings)
    assert len(expected.results) == 4
    assert_published(rig.transport, rig.topics, expected)


@settings(max_examples=5, phases=[Phase.generate])
@given(seed=st.integers(0, 2**32))
def test_so_it_does_with_real_pauses_and_lagging_sources(redis_server, seed):
    chaos = Chaos(redis_server, seed)
    chaos.run_live()
    rig = chaos.rig
    assert rig.metric("readings_total", outcome="late") == 0
    assert_published(rig.transport, rig.topics, analyzed(rig.traffic, rig.settings))
