"""The queue topic as the record of which queues are followed, which outlives any loss of Redis.

Each state of a followed queue has the handover of its window in a header, so compaction keeps it. The last
state has that header empty.
"""

import logging
from collections.abc import Iterable, Iterator
from functools import cached_property

import msgspec

from consumers.accidents.watches import News
from consumers.runtime.resources import Context
from consumers.transport import Headers, RightDeniedError, Transport
from monitor.messages.queue_state import QueueState
from monitor.store.cases import Case, Following

log = logging.getLogger(__name__)

_HEADER = "following"


def states_with_headers(news: News) -> Iterator[tuple[QueueState, Headers]]:
    """Only the last state is in the new window, or ends the following."""
    case = news.case
    for state in news.states:
        following = news.following if state is news.states[-1] else case.following
        if following:
            yield state, [(_HEADER, msgspec.json.encode((case.place, following)))]
        else:
            yield state, [(_HEADER, b"")] if case.following else []


class FollowedQueues:
    """It reads the topic only if a result says that its queue was followed, and Redis does not know that."""

    def __init__(self, context: Context, transport: Transport) -> None:
        self._context, self._transport = context, transport

    def amend(self, cases: Iterable[Case]) -> list[Case]:
        """Gives the cases whose queue is now followed again, from the start of its present window."""
        amended = []
        for case in filter(self._has_lost_its_following, cases):
            if header := self._last_headers.get(case.accident.event_id.encode()):
                place, following = msgspec.json.decode(header, type=tuple[str, Following])
                if place == case.place:
                    case.following = following
                    case.warned_until = case.warning_until = following.minute
                    amended.append(case)
        return amended

    def _has_lost_its_following(self, case: Case) -> bool:
        in_first_window = case.warned_until <= case.accident.minute + self._context.settings.minutes_after
        was_followed = case.published.followed and case.published.place == case.place
        return was_followed and in_first_window and not case.following

    @cached_property
    def _last_headers(self) -> dict[bytes | None, bytes]:
        topics, found = self._context.topics, {}
        try:
            for record in self._transport.read({topics.queues: {}}) if topics.has_queues else ():
                if (header := dict(record.headers).get(_HEADER)) is not None:
                    found[record.key] = header
        except RightDeniedError:
            log.warning(
                "queues that had outlasted their window are no longer followed: "
                "taking them up again needs the right to read %s",
                topics.queues,
            )
        return found
