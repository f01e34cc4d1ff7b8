"""Keeps accidents in Redis until their windows fill, and hands them on once nothing is unread."""

from collections.abc import Collection, Sequence

from msgspec.structs import replace

from consumers.accidents.due import Due
from consumers.accidents.published_results import PublishedResults
from consumers.accidents.publisher import Publisher
from consumers.accidents.reports import apply_reports
from consumers.accidents.stored_cases import StoredCases
from consumers.runtime.dead_letters import publish_dead_letters
from consumers.runtime.poll_loop import Consumer
from consumers.runtime.resources import Context
from consumers.transport import Offsets, Polled, Transport
from monitor.store.cases import Case
from monitor.store.progress import Progress


class AccidentConsumer(Consumer):
    _stored: StoredCases
    _publisher: Publisher

    def __init__(self, context: Context, transport: Transport) -> None:
        topics = context.topics
        super().__init__(context, transport, transport.subscribe(topics.accidents, topics.accident_group))
        self._published: PublishedResults | None = None
        self._settled_at: int | None = None

    def _load(self, partitions: Collection[int], progress: Progress) -> None:
        self._stored = StoredCases(self._context, partitions, progress)
        self._publisher = Publisher(self._context, self._transport, self._stored)
        known = [state.delay_offsets for state in self._stored.partitions.values()]
        self._published = PublishedResults(self._transport, self._context.topics.delays, known)
        cases = self._stored.open_cases()
        self._published.amend(cases)
        self._stored.save(cases)

    def _work(self, polled: Polled) -> bool:
        applied = self._apply_reports(polled)
        progress = self._progress()
        if applied or self._busy or progress.watermark(progress.speed_partitions) != self._settled_at:
            return self._settle(progress) or applied
        return False

    def _survey(self) -> bool:
        return self._settle(self._progress())

    def _apply_reports(self, polled: Polled) -> bool:
        stored = self._stored.partitions
        positions = {p: found[-1].offset + 1 for p, found in polled.records.items()} | dict(polled.positions)
        if all(stored[p].offset == position for p, position in positions.items()):
            return False
        records = [record for found in polled.records.values() for record in found]
        applied = apply_reports(
            records, {p: state.dead_letter_excess for p, state in stored.items()}, self._context
        )
        publish_dead_letters(applied.dead_letters, self._transport, self._context)
        self._publisher.retract_warnings(applied.superseded)
        if self._published:
            self._published.amend(applied.cases.values())
        states = {
            p: replace(stored[p], offset=position, dead_letter_excess=applied.excess[p])
            for p, position in positions.items()
        }
        self._stored.save(applied.cases.values(), states)
        return True

    def _settle(self, progress: Progress) -> bool:
        """One round of what is due. Tells whether there was any."""
        context, stored_cases = self._context, self._stored
        stored_cases.verify(progress)
        # Asked after Redis: a new partition or a correction that came before those speeds is not missed.
        speed_ends = self._transport.end_offsets(context.topics.speeds)
        accident_ends = self._transport.end_offsets(context.topics.accidents)
        unread = sum(
            max(accident_ends.get(p, 0) - state.offset, 0) for p, state in stored_cases.partitions.items()
        )
        cases = stored_cases.open_cases()
        self._show(cases, unread)
        self._show_event_time(progress, speed_ends)
        if unread:
            return False
        self._forget_published()
        self._settled_at = progress.watermark(progress.speed_partitions)
        return self._publisher.publish_due(cases, Due(context, progress, speed_ends))

    def _forget_published(self) -> None:
        """With every accident read, the cases reflect all that has been published."""
        if published := self._published:
            stored = self._stored.partitions
            self._stored.save(
                [], {p: replace(state, delay_offsets=published.ends) for p, state in stored.items()}
            )
            self._published = None

    def _show(self, cases: Sequence[Case], unread: int) -> None:
        metrics, now = self._context.metrics, self._context.clock.now()
        received = [case.received_at for case in cases if not case.is_answered]
        metrics.lag.labels("accidents").set(unread)
        metrics.waiting.set(len(received))
        metrics.oldest_waiting.set(now - min(received, default=now))

    def _stored_offsets(self) -> Offsets:
        return {partition: state.offset for partition, state in self._stored.partitions.items()}

    def _clear_gauges(self) -> None:
        self._show([], 0)
