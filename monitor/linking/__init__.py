"""Tells which reports are of one queue, and which are of a later crash inside it."""

from collections.abc import Iterable

from monitor.linking.footprint import footprint_of
from monitor.linking.rules import Link, link_footprints
from monitor.messages.result import Result

__all__ = ["Link", "link_reports"]


def link_reports(results: Iterable[Result]) -> dict[str, Link]:
    """The link of each event id. It depends on the results alone, and not on their order.

    Only the highest revision of an event counts, and one that was withdrawn is linked to nothing.
    """
    latest = {result.event_id: result for result in sorted(results, key=lambda result: result.revision)}
    standing = (result for result in latest.values() if result.status != "withdrawn")
    return dict.fromkeys(latest, Link()) | link_footprints(map(footprint_of, standing))
