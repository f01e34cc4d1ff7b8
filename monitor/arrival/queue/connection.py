"""Decides whether a slow spell is the accident's queue, which can only come from the road downstream."""

from typing import Literal, NamedTuple

from monitor.arrival.road.onset import Chances, median_minute, not_before, weighted
from monitor.arrival.road.road import Road
from monitor.arrival.road.spells import Spell
from monitor.network import Network

MAX_BLIND_HOPS = 2
# A spell is older than the queue if the chance that it came later, give or take a reading, is below this.
_MIN_CHANCE = 0.02
# A jam that has come loose from the accident keeps moving upstream at about 15 km/h.
_WAVE_M_PER_MINUTE = 250
_GRACE_MINUTES = 2


class Queued:
    """The accident's queue on a road. `path` leads there from the accident road."""

    def __init__(self, road: Road, spell: Spell, onset: Chances, approach: "Approach | None") -> None:
        self.road, self.segment_id, self.spell = road, road.segment_id, spell
        self.path: tuple[str, ...] = (*(approach.path if approach else ()), road.segment_id)
        self.downstream = approach.queued if approach else None
        self.date(onset)

    def date(self, onset: Chances) -> None:
        self.onset = onset
        self.minute: int = max(median_minute(onset), self.downstream.minute if self.downstream else 0)


class Approach(NamedTuple):
    """A way on for the queue: from a road that holds it, across roads that show nothing."""

    queued: Queued
    blind: tuple[Road, ...] = ()

    @property
    def path(self) -> tuple[str, ...]:
        return (*self.queued.path, *(road.segment_id for road in self.blind))

    def is_open(self, minute: int, network: Network) -> bool:
        """Whether a spell that starts in this minute is not too late to have come this way."""
        since_cleared = minute - self.queued.spell.end - _GRACE_MINUTES
        if not self.queued.spell.over or since_cleared <= 0:
            return True
        crossed = self.path[len(self.queued.path) - 1 :]
        return since_cleared * _WAVE_M_PER_MINUTE <= sum(network.length_m(road) or 0 for road in crossed)

    def connect(
        self, road: Road, spell: Spell, interval: int, network: Network
    ) -> Queued | Literal["older", "unrelated"]:
        """The spell as the accident's queue, if it came this way; else whether it was there before."""
        arrived = self.queued.minute
        if spell.end <= arrived:
            return "unrelated"
        onset, after = road.onset(spell), not_before(self.queued.onset)
        if onset[:-interval] @ after[interval:] + onset[-interval:].sum() < _MIN_CHANCE:
            return "older"
        queued = Queued(road, spell, weighted(onset, after), self)
        if road.was_jammed(arrived) and road.was_jammed(spell.start) and not road.fell(spell):
            return "older"
        unseen = all(blind.is_blind(spell.alarm_at + 1) for blind in self.blind)
        return queued if unseen and self.is_open(queued.minute, network) else "unrelated"
