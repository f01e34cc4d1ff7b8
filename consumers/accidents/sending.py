"""Sends warnings, states and results, and returns once Kafka has acknowledged them."""

import contextlib
import itertools
import logging
from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from consumers.accidents.due import Outcome
from consumers.accidents.followed_queues import states_with_headers
from consumers.accidents.published_results import result_headers
from consumers.accidents.shortening import shortened
from consumers.accidents.watches import News
from consumers.runtime.resources import Context
from consumers.transport import MessageTooLargeError, Transport
from monitor.messages.result import Result
from monitor.store.cases import Publication

log = logging.getLogger(__name__)


class Answer(NamedTuple):
    result: Result
    publication: Publication
    outcome: Outcome


class Sender:
    def __init__(self, context: Context, transport: Transport) -> None:
        self._context, self._transport = context, transport

    def send_news(self, news: Sequence[News]) -> None:
        topics, send = self._context.topics, self._transport.send
        warnings = [warning for some in news for warning in some.warnings]
        for warning in warnings:
            send(topics.arrivals, warning.event_id.encode(), msgspec.json.encode(warning))
        if any(some.following != some.case.following for some in news):
            # A state that ends a window ends it for whoever takes over, so its warnings go first.
            self._transport.flush()
        states = [state for some in news for state in states_with_headers(some)]
        for state, headers in states if topics.has_queues else ():
            send(topics.queues, state.event_id.encode(), msgspec.json.encode(state), headers)
        self._transport.flush()
        for warning in warnings:
            self._context.metrics.count_warning(warning)
        for state in (state for state, _ in states if state.state == "unknown_segment"):
            place = {"segment_id": state.segment_id, "longitude": state.longitude, "latitude": state.latitude}
            log.warning(
                "an accident is on no segment of the network", extra={"event_id": state.event_id, **place}
            )

    def send_results(self, answers: Sequence[Answer], filled_at: float) -> None:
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
