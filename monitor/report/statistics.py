"""Both estimates per hop, over many accidents."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, median

from monitor.linking.queues import LinkedQueue
from monitor.messages.result import Result


@dataclass(frozen=True)
class HopStatistics:
    """The mean is over the confirmed roads, the median over the reached ones."""

    hop: int
    roads: int
    confirmed: int
    mean_causal_minutes: float | None
    reached: int
    median_arrival_minutes: float | None


def once_per_queue(results: Sequence[Result], queues: Sequence[LinkedQueue]) -> list[Result]:
    """The results that statistics count: one for each queue, and none for those that are only suspected."""
    counted = {queue.measured.event_id for queue in queues if not (queue.is_suspected or queue.shares_queue)}
    return [result for result in results if result.event_id in counted]


def arrivals_by_hop(results: Sequence[Result]) -> dict[int, list[int]]:
    """Roads beyond `max_hops` are left out: results list them only where the queue went."""
    delays = defaultdict(list)
    for result in results:
        for road in result.roads:
            delay = road.arrival.delay_minutes
            if road.reason != "beyond_max_hops" and road.arrival.state == "reached" and delay is not None:
                delays[road.hop].append(delay)
    return delays


def confirmed_by_hop(results: Sequence[Result]) -> dict[int, list[float]]:
    delays = defaultdict(list)
    for road in (road for result in results for road in result.roads):
        if road.causal and road.is_confirmed:
            delays[road.hop].append(road.causal.delay_minutes)
    return delays


def hop_statistics(results: Sequence[Result]) -> list[HopStatistics]:
    arrivals, confirmed = arrivals_by_hop(results), confirmed_by_hop(results)
    hops = Counter(
        road.hop for result in results for road in result.roads if road.reason != "beyond_max_hops"
    )
    return [
        HopStatistics(
            hop=hop,
            roads=roads,
            confirmed=len(confirmed.get(hop, ())),
            mean_causal_minutes=fmean(confirmed[hop]) if hop in confirmed else None,
            reached=len(arrivals.get(hop, ())),
            median_arrival_minutes=median(arrivals[hop]) if hop in arrivals else None,
        )
        for hop, roads in sorted(hops.items())
    ]
