"""Small networks and speeds with queues at known minutes. Minute 0 is the report."""

import numpy as np

from monitor.arrival import early_warnings, trace_queue
from monitor.messages.accident import Accident
from monitor.minutes import minute_of, time_of
from monitor.network import Network, Segment
from monitor.settings.analysis import AnalysisSettings
from monitor.typical import learn_typical

REPORT = 29_000_000
BEFORE, AFTER = 90, 150
ACCIDENT = Accident(event_id="crash", timestamp=time_of(REPORT), segment_id="r0")


def chain(roads, length_m=500, more=()):
    """`r1` flows into `r0`, `r2` into `r1`, and so on. Road `ri` ends at node `ni`."""
    return Network.from_segments(
        [*(Segment(f"r{i}", f"n{i + 1}", f"n{i}", length_m) for i in range(roads)), *more]
    )


def motorway(behind, beyond, length_m=500, more=()):
    """A `chain` that goes on after `r0`, with `d1`, `d2` and so on."""
    onward = [Segment(f"d{i}", f"n{1 - i}", f"n{-i}", length_m) for i in range(1, beyond + 1)]
    return chain(behind, length_m, [*onward, *more])


def after_report(moment):
    return minute_of(moment) - REPORT


class Traffic:
    """Every road flows at 100 km/h until told otherwise. It is a `SpeedSource` that records its reads."""

    def __init__(self, network, seed=0, noise=3.0):
        self.network, self.noise, self.reads = network, noise, []
        self.random = np.random.default_rng(seed)
        self.rows = {road: self._around(100, BEFORE + AFTER) for road in network.segment_ids}

    def slow(self, road, first, until=AFTER, kmh=15):
        return self.set(road, first, until, self._around(kmh, until - first))

    def queue(self, onsets, until=60):
        for hop, first in enumerate(onsets):
            self.slow(f"r{hop}", first, until)
        return self

    def set(self, road, first, until, values):
        self.rows[road][BEFORE + first : BEFORE + until] = values
        return self

    def drop(self, road, first=-BEFORE, until=AFTER):
        return self.set(road, first, until, np.nan)

    def thin(self, road, coverage):
        self.rows[road][self.random.random(BEFORE + AFTER) > coverage] = np.nan
        return self

    def spread(self, roads, first, minutes_per_road=3, until=60, kmh=15):
        """A queue whose head is the first of these roads, which have spaces between them."""
        for hop, road in enumerate(roads.split()):
            self.slow(road, first + hop * minutes_per_road, until, kmh)
        return self

    def every(self, interval, stamp="start", phase=0, repeated=False):
        """Replaces the readings by the mean of each interval."""
        for row in self.rows.values():
            for first in range(phase, len(row) - interval, interval):
                mean = row[first : first + interval].mean()
                row[first : first + interval] = mean if repeated else np.nan
                row[first] = mean
            row[:phase] = row[first + interval :] = np.nan
            row[:] = np.roll(row, interval) if stamp == "end" else row
        return self

    def as_typical(self):
        """The typical speeds of a road on which every week is like this one."""
        weeks = [week * 7 * 1440 + REPORT + np.arange(-BEFORE, AFTER) for week in range(-5, 0)]
        batches = [([road] * len(row), minutes, row) for road, row in self.rows.items() for minutes in weeks]
        return learn_typical(batches, "Europe/Amsterdam")

    def read(self, segment_ids, start, length):
        self.reads.append((list(segment_ids), start - REPORT, start + length - REPORT))
        first = start - REPORT + BEFORE
        return np.array([self.rows[road][first : first + length] for road in segment_ids]).round(1)

    def trace(self, typical=None, **settings):
        return trace_queue("r0", REPORT, self.network, self, AnalysisSettings(**settings), typical)

    def states(self, **settings):
        return {road: traced.arrival.state for road, traced in self.trace(**settings).roads.items()}

    def delays(self, **settings):
        return {road: traced.arrival.delay_minutes for road, traced in self.trace(**settings).roads.items()}

    def warnings(self, typical=None, **settings):
        return early_warnings(ACCIDENT, self.network, self, AnalysisSettings(**settings), typical)

    def _around(self, kmh, minutes):
        return np.abs(self.random.normal(kmh, self.noise, minutes))


def random_traffic(seed):
    """A grid of two-way streets around `r0`, with jams, blips, gaps and stuck detectors anywhere."""
    random = np.random.default_rng(seed)
    streets = [((x, y), (x + dx, y + 1 - dx)) for x in range(3) for y in range(3) for dx in (0, 1)]
    ends = [pair for a, b in streets for pair in ((a, b), (b, a))]
    length_m = 300 if seed % 3 else None
    network = Network.from_segments(
        Segment(f"r{(index - 16) % len(ends)}", str(a), str(b), length_m) for index, (a, b) in enumerate(ends)
    )
    traffic = Traffic(network, seed, noise=random.uniform(1, 25))
    hops = {"r0": 0, **{road: place.hop for road, place in network.upstream_roads("r0", 8).items()}}
    for road, hop in hops.items():
        first = int(4 * hop + random.integers(-8, 2))
        traffic.slow(road, first, first + int(random.integers(2, 60)))
        for first in random.integers(-60, 100, size=random.integers(3)).tolist():
            traffic.slow(road, first, first + int(random.integers(1, 12)))
        if (fault := random.random()) < 0.1:
            traffic.set(road, int(random.integers(-70, 30)), AFTER, random.choice([0, 80]))
        elif fault < 0.2:
            traffic.drop(road, int(random.integers(-70, 30)))
        elif fault < 0.5:
            traffic.thin(road, random.uniform(0.2, 0.9))
    return traffic
