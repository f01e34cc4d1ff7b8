"""The early warnings of open accidents, picked up where the stored case says that they stopped."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from consumers.accidents.outages import Outages, WithoutOutages
from consumers.accidents.read_ahead import ReadAhead
from consumers.runtime.resources import Context
from monitor.arrival import QueueWatch
from monitor.arrival.following.handover import Handover
from monitor.messages.arrival import EarlyWarning
from monitor.messages.queue_state import QueueState
from monitor.network import Network
from monitor.store.cases import Case, Following, time_and_place
from monitor.store.rings import RingReader
from monitor.typical import TypicalSpeeds

# Longer steps are those of a backlog, where one read for each accident costs little.
_LIVE_MINUTES = 10


class _Kept(NamedTuple):
    watch: QueueWatch
    stands_at: tuple[object, ...]
    files: tuple[Network, TypicalSpeeds | None]
    roads: set[str]


class Step(NamedTuple):
    """A case's watch is to go on to the minute `until`."""

    case: Case
    until: int
    feed_has_stopped: bool = False


class News(NamedTuple):
    """The messages that are due for a case, and how its queue is `following` once they are out."""

    case: Case
    warnings: list[EarlyWarning]
    states: list[QueueState]
    following: Following | None


class Watches:
    """Only a cache: a watch that is missing runs again, in silence, from its window's start to the cursor."""

    def __init__(self, context: Context, outages: Outages) -> None:
        self._context, self._outages = context, outages
        self._rings = ReadAhead(RingReader(context.database, context.settings.ring_capacity))
        self._kept: dict[str, _Kept] = {}

    def advance(self, steps: Sequence[Step]) -> list[News]:
        """The warnings and states of the minutes from each case's cursor on."""
        roads_by_span: dict[tuple[int, int], list[str]] = defaultdict(list)
        for case, until, _ in steps:
            kept, minutes = self._kept.get(case.accident.event_id), until - case.warned_until
            if kept and 0 < minutes <= _LIVE_MINUTES:
                roads_by_span[case.warned_until, minutes] += kept.roads
        if roads_by_span:
            span = max(roads_by_span, key=lambda span: len(roads_by_span[span]))
            self._rings.fetch(roads_by_span[span], *span)
        return [self._advance(*step) for step in steps]

    def _advance(self, case: Case, until: int, feed_has_stopped: bool = False) -> News:
        self._rings.asked = set()
        files = self._context.network, self._context.typical
        watch, warnings = self._at_cursor(case, files)
        watch.reword(case.accident)
        if case.said_feed_stopped:
            watch.repeat_state()
        warnings += watch.advance(self._speeds(case), until)
        if feed_has_stopped:
            watch.note_stopped_feed()
        self._kept[case.accident.event_id] = _Kept(watch, _position(case, until), files, self._rings.asked)
        return News(case, warnings, watch.take_states(), self._following(case, watch.handover))

    def retract(self, case: Case) -> News:
        """Warnings that a crash may have left unsent go first, so that no withdrawal comes out of nowhere."""
        unsent = self._advance(case, case.warning_until)
        watch = self._kept.pop(case.accident.event_id).watch
        return News(case, unsent.warnings + watch.withdraw(), unsent.states + watch.take_states(), None)

    def keep_only(self, event_ids: Collection[str]) -> None:
        for event_id in self._kept.keys() - event_ids:
            del self._kept[event_id]

    def _speeds(self, case: Case) -> WithoutOutages:
        following, lead = case.following, self._context.settings.minutes_before
        if following is None:
            return WithoutOutages(self._rings, self._outages, case.accident.minute - lead)
        return WithoutOutages(self._rings, self._outages, following.minute - lead, following.in_outage)

    def _following(self, case: Case, handover: Handover | None) -> Following | None:
        if handover is None:
            return None
        if case.following and case.following.minute == handover.minute:
            return case.following
        lead = self._context.settings.minutes_before
        in_outage = self._speeds(case).out_at(list(handover.baselines), handover.minute - lead, lead)
        return Following(handover.minute, handover.as_bytes(), in_outage)

    def _at_cursor(
        self, case: Case, files: tuple[Network, TypicalSpeeds | None]
    ) -> tuple[QueueWatch, list[EarlyWarning]]:
        """With the warnings that it takes to get there from a watch on other files."""
        kept = self._kept.get(case.accident.event_id)
        if kept and kept.stands_at != _position(case, case.warned_until):
            kept = None
        if kept and kept.files == files:
            return kept.watch, []
        handover = Handover.from_bytes(case.following.handover) if case.following else None
        watch = QueueWatch(
            case.accident, files[0], self._context.settings, files[1], with_states=True, handover=handover
        )
        watch.advance(self._speeds(case), case.warned_until)
        watch.take_states()
        if kept:
            return watch, watch.take_over(kept.watch)
        if handover and not watch.handover:
            # With other files or settings it has closed before the cursor, which nobody has been told.
            watch.repeat_state()
        return watch, []


def _position(case: Case, cursor: int) -> tuple[object, ...]:
    """Each window gets a new watch, so that it reads what one that starts after a crash would."""
    return time_and_place(case.accident), case.following, cursor
