"""Computes the warnings and results that are due, and records them as done once they are acknowledged."""

import contextlib
import itertools
import logging
from collections.abc import Sequence
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from consumers.accidents.due import Due, Outcome
from consumers.accidents.published_results import result_headers
from consumers.accidents.shortening import shortened
from consumers.accidents.stored_cases import StoredCases
from consumers.accidents.watches import News, Watches
from consumers.runtime.resources import Context
from consumers.transport import MessageTooLargeError, Transport
from monitor.analysis import analyze_accident, result_without_estimate
from monitor.messages.result import Result
from monitor.store.cases import Case, Publication
from monitor.store.database import StaleStateError
from monitor.store.progress import read_progress
from monitor.store.rings import RingReader

log = logging.getLogger(__name__)

# Between rounds the loop polls, so a thousand open accidents delay no result and no health check.
_CASES_PER_ROUND = 100


class _Answer(NamedTuple):
    result: Result
    publication: Publication
    outcome: Outcome


class Publisher:
    def __init__(self, context: Context, transport: Transport, stored_cases: StoredCases) -> None:
        self._context, self._transport, self._stored = context, transport, stored_cases
        self._watches = Watches(context)

    def publish_due(self, cases: Sequence[Case], due: Due) -> bool:
        """One round, results before warnings. Tells whether anything was due."""
        self._watches.keep_only({case.accident.event_id for case in cases})
        ready = [case for case in cases if due.outcome(case)]
        ready = ready or [case for case in cases if due.warnings_due_until(case) > case.warned_until]
        if ready:
            self._checkpoint(ready[:_CASES_PER_ROUND], due)
        return bool(ready)

    def retract_warnings(self, cases: Sequence[Case]) -> None:
        if not cases:
            return
        due = Due(self._context, read_progress(self._context.database), {})
        intact = [case for case in cases if not due.is_overwritten(case)]
        news = [self._watches.retract(case) for case in intact]
        self._confirm(intact, due)
        self._send_news(news)

    def _checkpoint(self, cases: Sequence[Case], due: Due) -> None:
        for case in cases:
            case.warning_until = max(case.warning_until, due.warnings_due_until(case))
        self._stored.save(cases)

        # The rings are read between two sightings of the token just saved, so Redis cannot have lost them.
        self._confirm(cases, due)
        warned = [case for case in cases if due.warnings_due_until(case) > case.warned_until]
        news = [self._watches.advance(case, due.warnings_due_until(case)) for case in warned]
        answers = [answer for case in cases if (answer := self._answer(case, due))]
        self._confirm(cases, due)

        # A result on its topic closes the case for whoever takes over, so its warnings go first.
        self._send_news(news)
        self._send_results(answers, due.moved_at)
        for case in warned:
            case.warned_until = due.warnings_due_until(case)
        self._stored.save(cases)

    def _confirm(self, cases: Sequence[Case], due: Due) -> None:
        progress = read_progress(self._context.database)
        self._stored.verify(progress)
        now = Due(self._context, progress, due.speed_ends)
        if now.closed < due.closed or any(now.is_overwritten(c) > due.is_overwritten(c) for c in cases):
            raise StaleStateError

    def _answer(self, case: Case, due: Due) -> _Answer | None:
        if (outcome := due.outcome(case)) is None:
            return None
        if outcome == "reported_too_late" and case.only_text_changed:
            # A new wording is no reason to replace an estimate by none.
            case.published = Publication(case.published.revision, case.digest)
            return None
        result = replace(self._result(case, outcome, due), revision=case.published.revision + 1)
        case.published = Publication(result.revision, case.digest, incomplete=outcome == "incomplete")
        return _Answer(result, case.published, outcome)

    def _result(self, case: Case, outcome: Outcome, due: Due) -> Result:
        context, settings = self._context, self._context.settings
        if outcome == "withdrawn" or outcome == "reported_too_late":
            return result_without_estimate(case.accident, context.network, settings, outcome)
        speeds = RingReader(context.database, settings.ring_capacity, known_by=due.window_end(case) - 1)
        with context.metrics.estimation.time():
            result = analyze_accident(case.accident, context.network, speeds, settings, context.typical)
        return replace(result, status="incomplete") if outcome == "incomplete" else result

    def _send_news(self, news: Sequence[News]) -> None:
        topics, send = self._context.topics, self._transport.send
        warnings = [warning for some in news for warning in some.warnings]
        for warning in warnings:
            send(topics.arrivals, warning.event_id.encode(), msgspec.json.encode(warning))
        for state in (state for some in news for state in some.states if topics.has_queues):
            send(topics.queues, state.event_id.encode(), msgspec.json.encode(state))
        self._transport.flush()
        for warning in warnings:
            self._context.metrics.count_warning(warning)

    def _send_results(self, answers: Sequence[_Answer], filled_at: float) -> None:
        context = self._context
        try:
            for result, publication, _ in answers:
                self._send_result(result, publication)
            self._transport.flush()
        except MessageTooLargeError:
            for result, publication, _ in answers:
                self._send_what_fits(result, publication)
        for result, _, outcome in answers:
            context.metrics.count_result(result)
            if outcome == "filled":
                context.metrics.publish_latency.observe(context.clock.now() - filled_at)
            log.info("published a result", extra={"event_id": result.event_id, "status": result.status})
            if context.settings.interval_minutes == 1 and _is_coarse(result):
                log.warning("its speeds come less often than every minute; set --interval-minutes")

    def _send_result(self, result: Result, publication: Publication) -> None:
        headers = result_headers(publication, self._context.clock.now())
        self._transport.send(
            self._context.topics.delays, result.event_id.encode(), msgspec.json.encode(result), headers
        )

    def _send_what_fits(self, whole: Result, publication: Publication) -> None:
        """Waiting for room would hold up every later result."""
        topic = self._context.topics.delays
        for result in itertools.chain([whole], shortened(whole)):
            with contextlib.suppress(MessageTooLargeError):
                self._send_result(result, publication)
                self._transport.flush()
                break
        else:
            raise MessageTooLargeError(f"{topic} takes no result, however short; raise its max.message.bytes")
        if result.omitted:
            self._context.metrics.shortened.inc()
            log.warning(
                "a result was too large for %s and is published shortened; raise its max.message.bytes",
                topic,
                extra={"event_id": result.event_id, "omitted_roads": result.omitted.roads},
            )


def _is_coarse(result: Result) -> bool:
    return {road.reason for road in result.roads} - {"beyond_max_hops"} == {"coarse_data"}
