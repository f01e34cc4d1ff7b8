"""Computes the warnings and results that are due, and records them as done once they are acknowledged."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from consumers.accidents.docket import Docket
from consumers.accidents.ledger import result_headers
from consumers.accidents.situation import Outcome, Situation
from consumers.accidents.watches import Watches
from consumers.runtime.resources import Context
from consumers.transport import Transport
from monitor.analysis import analyze_accident, result_without_estimate
from monitor.messages.arrival import EarlyWarning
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
    def __init__(self, context: Context, transport: Transport, docket: Docket) -> None:
        self._context, self._transport, self._docket = context, transport, docket
        self._watches = Watches(context)

    def publish_due(self, cases: Sequence[Case], situation: Situation) -> bool:
        """One round, results before warnings. Tells whether anything was due."""
        self._watches.keep_only({case.accident.event_id for case in cases})
        due = [case for case in cases if situation.outcome(case)]
        due = due or [case for case in cases if situation.warnings_due_until(case) > case.warned_until]
        if due:
            self._checkpoint(due[:_CASES_PER_ROUND], situation)
        return bool(due)

    def retract_warnings(self, cases: Sequence[Case]) -> None:
        if not cases:
            return
        situation = Situation(self._context, read_progress(self._context.database), {})
        intact = [case for case in cases if not situation.is_overwritten(case)]
        warnings = [warning for case in intact for warning in self._watches.retract(case)]
        self._confirm(intact, situation)
        self._send_warnings(warnings)

    def _checkpoint(self, cases: Sequence[Case], situation: Situation) -> None:
        for case in cases:
            case.warning_until = max(case.warning_until, situation.warnings_due_until(case))
        self._docket.save(cases)

        # The rings are read between two sightings of the token just saved, so Redis cannot have lost them.
        self._confirm(cases, situation)
        warned = [case for case in cases if situation.warnings_due_until(case) > case.warned_until]
        warnings = [w for c in warned for w in self._watches.advance(c, situation.warnings_due_until(c))]
        answers = [answer for case in cases if (answer := self._answer(case, situation))]
        self._confirm(cases, situation)

        # A result on its topic closes the case for whoever takes over, so its warnings go first.
        self._send_warnings(warnings)
        self._send_results(answers, situation.moved_at)
        for case in warned:
            case.warned_until = situation.warnings_due_until(case)
        self._docket.save(cases)

    def _confirm(self, cases: Sequence[Case], situation: Situation) -> None:
        progress = read_progress(self._context.database)
        self._docket.verify(progress)
        now = Situation(self._context, progress, situation.speed_ends)
        if now.closed < situation.closed or any(
            now.is_overwritten(c) > situation.is_overwritten(c) for c in cases
        ):
            raise StaleStateError

    def _answer(self, case: Case, situation: Situation) -> _Answer | None:
        if (outcome := situation.outcome(case)) is None:
            return None
        if outcome == "reported_too_late" and case.only_text_changed:
            # A new wording is no reason to replace an estimate by none.
            case.published = Publication(case.published.revision, case.digest)
            return None
        result = replace(self._result(case, outcome, situation), revision=case.published.revision + 1)
        case.published = Publication(result.revision, case.digest, incomplete=outcome == "incomplete")
        return _Answer(result, case.published, outcome)

    def _result(self, case: Case, outcome: Outcome, situation: Situation) -> Result:
        context, settings = self._context, self._context.settings
        if outcome == "withdrawn" or outcome == "reported_too_late":
            return result_without_estimate(case.accident, context.network, settings, outcome)
        speeds = RingReader(context.database, settings.ring_capacity, known_by=situation.window_end(case) - 1)
        with context.metrics.estimation.time():
            result = analyze_accident(case.accident, context.network, speeds, settings, context.typical)
        return replace(result, status="incomplete") if outcome == "incomplete" else result

    def _send_warnings(self, warnings: Sequence[EarlyWarning]) -> None:
        for warning in warnings:
            self._transport.send(
                self._context.topics.arrivals, warning.event_id.encode(), msgspec.json.encode(warning)
            )
        self._transport.flush()
        for warning in warnings:
            self._context.metrics.count_warning(warning)

    def _send_results(self, answers: Sequence[_Answer], filled_at: float) -> None:
        context = self._context
        for result, publication, _ in answers:
            headers = result_headers(publication, context.clock.now())
            self._transport.send(
                context.topics.delays, result.event_id.encode(), msgspec.json.encode(result), headers
            )
        self._transport.flush()
        for result, _, outcome in answers:
            context.metrics.count_result(result)
            if outcome == "filled":
                context.metrics.publish_latency.observe(context.clock.now() - filled_at)
            log.info("published a result", extra={"event_id": result.event_id, "status": result.status})
            if context.settings.interval_minutes == 1 and _is_coarse(result):
                log.warning("its speeds come less often than every minute; set --interval-minutes")


def _is_coarse(result: Result) -> bool:
    return {road.reason for road in result.roads} - {"beyond_max_hops"} == {"coarse_data"}
