"""The early warnings of open accidents, picked up where the stored case says that they stopped."""

from collections.abc import Collection
from typing import NamedTuple

from consumers.runtime.resources import Context
from monitor.arrival import QueueWatch
from monitor.messages.arrival import EarlyWarning
from monitor.messages.queue_state import QueueState
from monitor.network import Network
from monitor.store.cases import Case, time_and_place
from monitor.store.rings import RingReader
from monitor.typical import TypicalSpeeds


class _Kept(NamedTuple):
    watch: QueueWatch
    stands_at: tuple[tuple[object, ...], int]
    files: tuple[Network, TypicalSpeeds | None]


class News(NamedTuple):
    warnings: list[EarlyWarning]
    states: list[QueueState]


class Watches:
    """Only a cache: a watch that is missing is run again, in silence, up to its case's cursor."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._speeds = RingReader(context.database, context.settings.ring_capacity)
        self._kept: dict[str, _Kept] = {}

    def advance(self, case: Case, until: int) -> News:
        """The warnings and states of the minutes from the case's cursor up to `until`."""
        accident, files = case.accident, (self._context.network, self._context.typical)
        kept, warnings = self._kept.get(accident.event_id), []
        if kept and kept.stands_at != (time_and_place(accident), case.warned_until):
            kept = None
        if kept and kept.files == files:
            watch = kept.watch
        else:
            watch = QueueWatch(accident, files[0], self._context.settings, files[1], with_states=True)
            watch.advance(self._speeds, case.warned_until)
            watch.take_states()
            warnings = watch.take_over(kept.watch) if kept else []
        warnings += watch.advance(self._speeds, until)
        self._kept[accident.event_id] = _Kept(watch, (time_and_place(accident), until), files)
        return News(warnings, watch.take_states())

    def retract(self, case: Case) -> News:
        """Warnings that a crash may have left unsent go first, so that no withdrawal comes out of nowhere."""
        unsent = self.advance(case, case.warning_until)
        watch = self._kept.pop(case.accident.event_id).watch
        return News(unsent.warnings + watch.withdraw(), unsent.states + watch.take_states())

    def keep_only(self, event_ids: Collection[str]) -> None:
        self._kept = {event_id: kept for event_id, kept in self._kept.items() if event_id in event_ids}
