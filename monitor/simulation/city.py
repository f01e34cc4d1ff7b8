"""Five hours of traffic with accidents, as a feed would report them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from monitor.history import Dataset, SpeedHistory
from monitor.messages.accident import Accident
from monitor.minutes import minute_of, time_of
from monitor.network import Network
from monitor.simulation.flow import Blockage, Floats, drive
from monitor.simulation.incidents import DAILY_JAM, PLAIN, WITH_FLAWED_REPORTS, Incident, reports_of
from monitor.simulation.streets import Block, town_blocks
from monitor.speeds import Speeds
from monitor.typical import TypicalSpeeds, learn_typical

MINUTES = 300
SIMULATED_SOURCE = "spillback-simulation"

_DEFAULT_START = minute_of(datetime(2025, 5, 13, 6, tzinfo=UTC))
_WEEKS_OF_HISTORY = 4
_USUAL_MINUTES = 30
_SLOW_MINUTES = 5
# The tail of a queue goes on moving upstream for a while after the road has been opened.
_AFTERMATH_MINUTES = 25

TrueDelays = dict[tuple[str, str], int | None]


@dataclass(frozen=True)
class City:
    """`true_delays` has every (event id, other segment id); None where the queue never got there."""

    dataset: Dataset
    true_delays: TrueDelays


def simulate_city(seed: int = 0, start: int | None = None, *, flawed_reports: bool = False) -> City:
    """The speeds run for `MINUTES` from the event-time minute `start`, by default a fixed morning.

    With `flawed_reports` it is the demo's morning, whose reports are late, misplaced, repeated or missing.
    """
    return simulate_incidents(WITH_FLAWED_REPORTS if flawed_reports else PLAIN, seed, start)


def simulate_incidents(incidents: Sequence[Incident], seed: int, start: int | None = None) -> City:
    """The reports are `demo-1`, `demo-2` and so on: first that of each incident, then the second ones."""
    start = _DEFAULT_START if start is None else start
    random = np.random.default_rng(seed)
    blocks = town_blocks()
    block_of = {block.segment_id: block for block in blocks}
    network = Network.from_segments([block.as_segment() for block in blocks])
    speeds = drive(blocks, _demand(len(blocks), random), [incident.blockage for incident in incidents])

    accidents = []
    true_delays: TrueDelays = {}
    for number, incident in enumerate(reports_of(incidents), start=1):
        blockage, event_id = incident.blockage, f"demo-{number}"
        late = incident.minutes_late + (0 if incident.is_timed else int(random.integers(2, 7)))
        block = block_of[incident.reported_on or blockage.segment_id]
        accidents.append(_report(event_id, incident, block, start + blockage.start + late))
        delays = (
            _true_delays(blockage, dict(zip(block_of, speeds, strict=True)), network)
            if incident.has_own_queue
            else {}
        )
        true_delays |= {(event_id, id_): delays.get(id_) for id_ in block_of if id_ != blockage.segment_id}

    history = SpeedHistory.from_matrix(list(block_of), start, _measure(blocks, speeds, random))
    return City(Dataset(speeds=history, accidents=accidents, network=network, notices=[]), true_delays)


def true_speeds(incidents: Sequence[Incident], seed: int, minutes: int) -> dict[str, Speeds]:
    """Each segment's first speeds without noise or gaps, in the traffic that this seed gives."""
    blocks = town_blocks()
    demand = _demand(len(blocks), np.random.default_rng(seed))[:, :minutes]
    speeds = drive(blocks, demand, [incident.blockage for incident in incidents])
    return {block.segment_id: series for block, series in zip(blocks, speeds, strict=True)}


def typical_of_city() -> TypicalSpeeds:
    """Learned from the same morning in earlier weeks, which had the daily jam but no accident."""
    blocks, random = town_blocks(), np.random.default_rng(0)
    ids = [block.segment_id for block in blocks]
    batches = []
    for week in range(1, _WEEKS_OF_HISTORY + 1):
        speeds = _measure(blocks, drive(blocks, _demand(len(blocks), random), [DAILY_JAM]), random)
        first = _DEFAULT_START - week * 7 * 24 * 60
        batches += [(ids, first + minute, column) for minute, column in enumerate(speeds.T)]
    return learn_typical(batches, "UTC")


def _wander(rows: int, memory: float, random: np.random.Generator) -> Floats:
    """Autocorrelated noise of unit variance."""
    noise = random.standard_normal((rows, MINUTES))
    for minute in range(1, MINUTES):
        noise[:, minute] = memory * noise[:, minute - 1] + np.sqrt(1 - memory**2) * noise[:, minute]
    return noise


def _demand(rows: int, random: np.random.Generator) -> Floats:
    morning_peak = 0.75 + 0.3 * np.exp(-(((np.arange(MINUTES) - 125) / 80) ** 2))
    return morning_peak * np.exp(0.1 * _wander(rows, 0.7, random))


def _measure(blocks: list[Block], speeds: Speeds, random: np.random.Generator) -> Speeds:
    """What probe vehicles report: side streets have fewer, so more noise and more missing minutes."""
    is_side_street = np.array([[block.street.lanes == 1] for block in blocks])
    spread_kmh = 1 + speeds * np.where(is_side_street, 0.08, 0.04)
    measured = np.maximum(0, speeds + spread_kmh * _wander(len(blocks), 0.3, random))
    measured[random.random(speeds.shape) < np.where(is_side_street, 0.1, 0.02)] = np.nan
    for row in random.choice(len(blocks), size=6, replace=False):
        outage = random.integers(MINUTES)
        measured[row, outage : outage + random.integers(8, 25)] = np.nan
    return measured


def _report(event_id: str, incident: Incident, block: Block, minute: int) -> Accident:
    longitude, latitude = block.position(incident.blockage.position)
    return Accident(
        event_id=event_id,
        timestamp=time_of(minute),
        segment_id=None if incident.by_coordinates else block.segment_id,
        longitude=longitude,
        latitude=latitude,
        source=SIMULATED_SOURCE,
        category=incident.category,
        description=incident.description,
    )


def _true_delays(blockage: Blockage, speeds: dict[str, Speeds], network: Network) -> dict[str, int]:
    """A queue is on a road from the first of five minutes in which all its traffic is at under half speed."""

    def slowdown(segment_id: str, earliest: int) -> int | None:
        series = speeds[segment_id]
        usual = np.median(series[blockage.start - _USUAL_MINUTES : blockage.start])
        slow = series[earliest : blockage.start + blockage.minutes + _AFTERMATH_MINUTES] < usual / 2
        lasting = np.flatnonzero(sliding_window_view(slow, _SLOW_MINUTES).all(axis=1))
        return earliest + int(lasting[0]) if lasting.size else None

    began = slowdown(blockage.segment_id, blockage.start)
    if began is None:
        return {}
    reached = {blockage.segment_id: began}
    frontier = [blockage.segment_id]
    for downstream in frontier:
        for road in network.incoming(downstream):
            if road not in reached and (minute := slowdown(road, reached[downstream])) is not None:
                reached[road] = minute
                frontier.append(road)
    return {road: minute - began for road, minute in reached.items()}
