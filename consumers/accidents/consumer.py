"""Keeps accidents in Redis until their windows fill, and hands them on once nothing is unread."""

from collections.abc import Collection, Sequence

from msgspec.structs import replace

from consumers.accidents.docket import Docket
from consumers.accidents.intake import take_in
from consumers.accidents.ledger import Ledger
from consumers.accidents.publisher import Publisher
from consumers.accidents.situation import Situation
from consumers.runtime.dead_letters import publish_dead_letters
from consumers.runtime.poll_loop import Consumer
from consumers.runtime.resources import Context
from consumers.transport import Offsets, Polled, Transport
from monitor.store.cases import Case
from monitor.store.progress import Progress


class AccidentConsumer(Consumer):
    _docket: Docket
    _publisher: Publisher

    def __init__(self, context: Context, transport: Transport) -> None:
        topics = context.topics
        super().__init__(context, transport, transport.subscribe(topics.accidents, topics.accident_group))
        self._ledger: Ledger | None = None
        self._settled_at: int | None = None

    def _load(self, partitions: Collection[int], progress: Progress) -> None:
        self._docket = Docket(self._context, partitions, progress)
        self._publisher = Publisher(self._context, self._transport, self._docket)
        known = [state.delay_offsets for state in self._docket.partitions.values()]
        self._ledger = Ledger(self._transport, self._context.topics.delays, known)
        cases = self._docket.open_cases()
        self._ledger.amend(cases)
        self._docket.save(cases)

    def _work(self, polled: Polled) -> bool:
        took_in = self._take_in(polled)
        progress = self._progress()
        if took_in or self._busy or progress.watermark(progress.speed_partitions) != self._settled_at:
            return self._settle(progress) or took_in
        return False

    def _survey(self) -> bool:
        return self._settle(self._progress())

    def _take_in(self, polled: Polled) -> bool:
        stored = self._docket.partitions
        positions = {p: found[-1].offset + 1 for p, found in polled.records.items()} | dict(polled.positions)
        if all(stored[p].offset == position for p, position in positions.items()):
            return False
        records = [record for found in polled.records.values() for record in found]
        intake = take_in(records, {p: state.dead_letter_excess for p, state in stored.items()}, self._context)
        publish_dead_letters(intake.dead_letters, self._transport, self._context)
        self._publisher.retract_warnings(intake.superseded)
        if self._ledger:
            self._ledger.amend(intake.cases.values())
        states = {
            p: replace(stored[p], offset=position, dead_letter_excess=intake.excess[p])
            for p, position in positions.items()
        }
        self._docket.save(intake.cases.values(), states)
        return True

    def _settle(self, progress: Progress) -> bool:
        """One round of what is due. Tells whether there was any."""
        context, docket = self._context, self._docket
        docket.verify(progress)
        # Asked after Redis: a new partition or a correction that came before those speeds is not missed.
        speed_ends = self._transport.end_offsets(context.topics.speeds)
        accident_ends = self._transport.end_offsets(context.topics.accidents)
        unread = sum(max(accident_ends.get(p, 0) - state.offset, 0) for p, state in docket.partitions.items())
        cases = docket.open_cases()
        self._show(cases, unread)
        self._show_event_time(progress, speed_ends)
        if unread:
            return False
        self._close_ledger()
        self._settled_at = progress.watermark(progress.speed_partitions)
        return self._publisher.publish_due(cases, Situation(context, progress, speed_ends))

    def _close_ledger(self) -> None:
        """With every accident read, the cases reflect all that the ledger holds."""
        if ledger := self._ledger:
            stored = self._docket.partitions
            self._docket.save(
                [], {p: replace(state, delay_offsets=ledger.ends) for p, state in stored.items()}
            )
            self._ledger = None

    def _show(self, cases: Sequence[Case], unread: int) -> None:
        metrics, now = self._context.metrics, self._context.clock.now()
        received = [case.received_at for case in cases if not case.is_answered]
        metrics.lag.labels("accidents").set(unread)
        metrics.waiting.set(len(received))
        metrics.oldest_waiting.set(now - min(received, default=now))

    def _stored_offsets(self) -> Offsets:
        return {partition: state.offset for partition, state in self._docket.partitions.items()}

    def _clear_gauges(self) -> None:
        self._show([], 0)
