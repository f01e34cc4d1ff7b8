"""The delay topic as the record of what has been published, which outlives any loss of Redis."""

from collections.abc import Collection, Iterable

import msgspec

from consumers.transport import Headers, Offsets, Transport
from monitor.store.cases import Case, Publication

_HEADER = "publication"


def result_headers(publication: Publication, now: float) -> Headers:
    return [(_HEADER, msgspec.json.encode(publication)), ("published_at_ms", b"%d" % (now * 1000))]


class PublishedResults:
    """The results that Redis may not know of.

    With it, a consumer that takes over does not publish a result again. That matters most when Redis is
    rebuilt: the speeds behind an old result may have left Kafka, and a new estimate would be a worse one.
    """

    def __init__(self, transport: Transport, topic: str, known: Collection[Offsets]) -> None:
        self._published: dict[bytes | None, Publication] = {}
        self.ends = dict(transport.end_offsets(topic))
        if not known:
            return
        starts = {partition: min(offsets.get(partition, 0) for offsets in known) for partition in self.ends}
        for record in transport.read({topic: starts}):
            if header := dict(record.headers).get(_HEADER):
                found = msgspec.json.decode(header, type=Publication)
                if found.revision > self._published.get(record.key, Publication()).revision:
                    self._published[record.key] = found

    def event_ids(self) -> list[str]:
        return [key.decode(errors="replace") for key in self._published if key]

    def amend(self, cases: Iterable[Case]) -> list[Case]:
        """Gives the cases that did not know of their last result."""
        amended = []
        for case in cases:
            found = self._published.get(case.accident.event_id.encode())
            if found and case.is_reported and found.revision > case.published.revision:
                case.published = found
                amended.append(case)
        return amended
