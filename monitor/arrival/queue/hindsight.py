"""Dates a finished walk's arrivals again, with all the readings and with the roads beside and behind."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import permutations

from monitor.arrival.queue.connection import Queued
from monitor.arrival.road import onset


def refine_dates(arrivals: Sequence[Queued]) -> None:
    """Each arrival comes after the one that led to it. Which roads were reached stays as it is."""
    behind: dict[Queued | None, list[Queued]] = defaultdict(list)
    for queued in arrivals:
        behind[queued.downstream].append(queued)
    for downstream in (None, *arrivals):
        _date_together(behind.get(downstream, []), downstream)
    # A road that shows little was reached no later than the roads behind it, even if it showed so later.
    first = {queued.path: queued for queued in reversed(arrivals)}
    for queued in sorted(arrivals, key=lambda queued: -len(queued.path)):
        if ahead := queued.downstream:
            ahead = ahead if ahead.path == queued.path[:-1] else first.get(queued.path[:-1], ahead)
            ahead.date(onset.weighted(ahead.onset, onset.not_after(queued.onset)))
    for queued in arrivals:
        queued.date(queued.onset)


def _date_together(arrivals: Sequence[Queued], downstream: Queued | None) -> None:
    alone = {}
    for queued in arrivals:
        chances = queued.road.onset(queued.spell)
        alone[queued] = onset.weighted(chances, onset.not_before(downstream.onset)) if downstream else chances
        queued.date(alone[queued])
    for queued, other in permutations(arrivals, 2):
        if queued.path[:-1] == other.path[:-1] and queued.road is not other.road:
            queued.date(onset.weighted(queued.onset, onset.beside(alone[other])))
