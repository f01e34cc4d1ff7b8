"""Computes the warnings and results that are due, and records them as done once they are acknowledged."""

from collections.abc import Sequence
from itertools import islice

from msgspec.structs import replace

from consumers.accidents.due import Due, Outcome
from consumers.accidents.outages import Outages, WithoutOutages
from consumers.accidents.sending import Answer, Sender
from consumers.accidents.stored_cases import StoredCases
from consumers.accidents.watches import Step, Watches
from consumers.runtime.resources import Context
from consumers.transport import Transport
from monitor.analysis import analyze_accident, result_without_estimate
from monitor.messages.result import Result
from monitor.store.cases import Case, Following, Publication
from monitor.store.database import StaleStateError
from monitor.store.progress import read_progress
from monitor.store.rings import RingReader

# Between rounds the loop polls, so a thousand open accidents delay no result and no health check.
_CASES_PER_ROUND = 100


class Publisher:
    def __init__(self, context: Context, transport: Transport, stored_cases: StoredCases) -> None:
        self._context, self._stored = context, stored_cases
        self._outages = Outages(context)
        self._watches, self._sender = Watches(context, self._outages), Sender(context, transport)

    def publish_due(self, cases: Sequence[Case], due: Due) -> bool:
        """One round, results before warnings. Tells whether anything was due."""
        self._watches.keep_only({case.accident.event_id for case in cases})
        ready = sorted(filter(due.outcome, cases), key=lambda case: case.accident.timestamp)
        if ready := ready[:_CASES_PER_ROUND] or list(islice(filter(due.has_news, cases), _CASES_PER_ROUND)):
            self._checkpoint(ready, due)
        return bool(ready)

    def retract_warnings(self, cases: Sequence[Case]) -> None:
        if not cases:
            return
        due = Due(self._context, read_progress(self._context.database), {})
        intact = [case for case in cases if due.can_be_watched(case)]
        news = [self._watches.retract(case) for case in intact]
        self._confirm(intact, due)
        self._sender.send_news(news)

    def _checkpoint(self, cases: Sequence[Case], due: Due) -> None:
        for case in cases:
            case.warning_until = max(case.warning_until, due.warnings_due_until(case))
        self._stored.save(cases)
        self._outages.closed = due.closed

        # The rings are read between two sightings of the token just saved, so Redis cannot have lost them.
        self._confirm(cases, due)
        steps = [
            Step(c, due.warnings_due_until(c), due.must_say_feed_stopped(c)) for c in cases if due.has_news(c)
        ]
        news = self._watches.advance(steps)
        following = {some.case.accident.event_id: some.following for some in news}
        answers = [
            answer
            for case in cases
            if (answer := self._answer(case, due, following.get(case.accident.event_id, case.following)))
        ]
        self._confirm(cases, due)

        # A result on its topic closes the case for whoever takes over, so its warnings go first.
        self._sender.send_news(news)
        self._sender.send_results(answers, due.moved_at)
        for case, until, feed_has_stopped in steps:
            case.warned_until, case.said_feed_stopped = until, feed_has_stopped
            case.following = following[case.accident.event_id]
        self._stored.save(cases)

    def _confirm(self, cases: Sequence[Case], due: Due) -> None:
        progress = read_progress(self._context.database)
        self._stored.verify(progress)
        now = Due(self._context, progress, due.speed_ends)
        waiting = (case for case in cases if not (case.following and case.has_final_result))
        if now.closed < due.closed or any(now.is_overwritten(c) > due.is_overwritten(c) for c in waiting):
            raise StaleStateError

    def _answer(self, case: Case, due: Due, following: Following | None) -> Answer | None:
        if (outcome := due.outcome(case)) is None:
            return None
        if outcome == "reported_too_late" and case.only_text_changed:
            # A new wording is no reason to replace an estimate by none.
            case.published = replace(case.published, digest=case.digest, incomplete=False)
            return None
        result = replace(self._result(case, outcome, due), revision=case.published.revision + 1)
        case.published = Publication(result.revision, case.digest, outcome == "incomplete", bool(following))
        return Answer(result, case.published, outcome)

    def _result(self, case: Case, outcome: Outcome, due: Due) -> Result:
        context, settings = self._context, self._context.settings
        if outcome == "withdrawn" or outcome == "reported_too_late":
            return result_without_estimate(case.accident, context.network, settings, outcome)
        rings = RingReader(context.database, settings.ring_capacity, known_by=due.window_end(case) - 1)
        speeds = WithoutOutages(rings, self._outages, case.accident.minute - settings.minutes_before)
        with context.metrics.estimation.time():
            result = analyze_accident(case.accident, context.network, speeds, settings, context.typical)
        return replace(result, status="incomplete") if outcome == "incomplete" else result
