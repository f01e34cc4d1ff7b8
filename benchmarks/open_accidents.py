"""Times the early warnings of 1,000 open accidents, minute by minute, on ring buffers in a real server."""

import sys
import time
from statistics import mean

import numpy as np

from consumers.local.redis import LocalRedis
from consumers.settings.connection import ConnectionSettings
from consumers.transport.connections import open_redis
from monitor.arrival import QueueWatch
from monitor.history import SpeedHistory
from monitor.messages.accident import Accident
from monitor.minutes import time_of
from monitor.network import Network, Segment
from monitor.settings.analysis import AnalysisSettings
from monitor.speeds import SpeedSource
from monitor.store.database import Database, Layout
from monitor.store.namespace import open_namespace
from monitor.store.places import Places
from monitor.store.progress import SpeedPartition
from monitor.store.rings import MinuteOfSpeeds, RingReader, RingWriter

TARGET_SECONDS = 2
ACCIDENTS = 1_000
HOPS = 10
MINUTES = 30
REPORTED = 29_000_000
SETTINGS = AnalysisSettings()


def make_traffic(count: int) -> tuple[list[Accident], Network, SpeedHistory]:
    """All are reported in one minute, and every queue grows up a road with a ramp at every second hop."""
    random = np.random.default_rng(0)
    accidents, segments, onsets = [], [], []
    for index in range(count):
        accidents.append(Accident(event_id=str(index), timestamp=time_of(REPORTED), segment_id=f"{index}-0"))
        began, minutes_per_hop = random.uniform(-8, 0), random.uniform(3, 7)
        for hop in range(HOPS + 1):
            node = f"{index}-{hop}"
            starts = {node: f"{index}-{hop + 1}", **({f"{node}-ramp": f"{node}-ramp"} if hop % 2 else {})}
            segments += [Segment(segment_id, start, node, 500) for segment_id, start in starts.items()]
            onsets += [began + hop * minutes_per_hop] * len(starts)
    minutes = np.arange(-SETTINGS.minutes_before, MINUTES)
    speeds = np.abs(random.normal(90 - 75 * np.clip((minutes - np.array(onsets)[:, None]) / 2, 0, 1), 4))
    speeds[random.random(speeds.shape) < 0.05] = np.nan
    history = SpeedHistory.from_matrix([s.segment_id for s in segments], REPORTED + int(minutes[0]), speeds)
    return accidents, Network.from_segments(segments), history


def fill_rings(database: Database, history: SpeedHistory) -> RingReader:
    layout = Layout(capacity=360, allowed_lateness=SETTINGS.allowed_lateness)
    open_namespace(database, layout)
    places = Places(database, layout, history.segment_ids)
    rings = RingWriter(database, layout, 3_600, places)
    rings.release(history.last_minute, [], {})
    state = SpeedPartition()
    for minute, segment_ids, speeds in history.minutes():
        readings = MinuteOfSpeeds(minute, 0, places.look_up(segment_ids), np.array(speeds))
        state, finish = rings.start_write(0, state, [readings])
        finish()
    return RingReader(database, layout.capacity)


def watch_all(accidents: list[Accident], network: Network, speeds: SpeedSource) -> tuple[list[float], int]:
    """CPU seconds of this process for each minute, the first with making the watches; and the warnings."""
    marks, warnings = [time.process_time()], 0
    watches = [QueueWatch(accident, network, SETTINGS, with_states=True) for accident in accidents]
    for until in range(REPORTED + 1, REPORTED + MINUTES + 1):
        warnings += sum(len(watch.advance(speeds, until)) for watch in watches)
        marks.append(time.process_time())
    return np.diff(marks).tolist(), warnings


def server_seconds(database: Database) -> float:
    with database.connection() as client:
        used = client.info("cpu")
    return float(used["used_cpu_user"] + used["used_cpu_sys"])


def main() -> int:
    accidents, network, history = make_traffic(ACCIDENTS)
    with LocalRedis() as server:
        database = open_redis(ConnectionSettings(redis=server.url))
        rings = fill_rings(database, history)
        before = server_seconds(database)
        live, warnings = watch_all(accidents, network, rings)
        in_server = (server_seconds(database) - before) / MINUTES
    in_memory, _ = watch_all(accidents, network, history)
    print(f"{ACCIDENTS:,} open accidents for {MINUTES} minutes: {warnings:,} warnings")
    print("CPU seconds per minute of event time")
    for name, seconds in (("speeds in memory", in_memory), ("speeds in Redis", live)):
        first, *later = seconds
        print(
            f"  {name:17} mean {mean(seconds):.2f}, first minute {first:.2f}, worst after it {max(later):.2f}"
        )
    print(f"  {'the Redis server':17} mean {in_server:.2f}")
    total = mean(live) + in_server
    print(f"Watches and server together: {total:.2f} s (target: under {TARGET_SECONDS} s)")
    return 0 if total < TARGET_SECONDS else 1


if __name__ == "__main__":
    sys.exit(main())
