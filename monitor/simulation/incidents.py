"""What happens in the demo's town, and how it is reported."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from monitor.simulation.flow import Blockage


@dataclass(frozen=True)
class Incident:
    """A blockage and its report, which comes `minutes_late`, and unless it `is_timed` a random few more.

    Without a `category`, nobody reports it. `reported_again` has the second report's differences.
    """

    blockage: Blockage
    category: str | None = None
    description: str | None = None
    by_coordinates: bool = False
    reported_on: str | None = None
    minutes_late: int = 0
    is_timed: bool = False
    has_own_queue: bool = True
    reported_again: "Incident | None" = None


def reports_of(incidents: Sequence[Incident]) -> list[Incident]:
    again = [incident.reported_again for incident in incidents if incident.reported_again]
    return [incident for incident in incidents if incident.category] + again


DAILY_JAM = Blockage("quill-n2", 0.9, 112, 90, open_share=1, speed_share=0.42)

_LORRY = Incident(Blockage("kestrel-e6", 0.7, 62, 27, 0.25), "collision", "Lorry and car, one lane closed")
_REAR_END = Incident(
    Blockage("lantern-w6", 0.6, 118, 22, 0.2),
    "collision",
    "Rear-end collision; the caller gave no direction",
    by_coordinates=True,
)
_VAN = Incident(Blockage("kestrel-w5", 0.5, 141, 25, 0.9), "breakdown", "Van on the hard shoulder")
_TRAILER = Incident(Blockage("lantern-e7", 0.8, 168, 18, 0.15), "collision", "Overturned trailer")

# Each queue has dissolved before the next begins, so a slowdown has one cause.
PLAIN = (_LORRY, _REAR_END, _VAN, _TRAILER)
WITH_FLAWED_REPORTS = (
    replace(
        _LORRY,
        reported_again=replace(
            _LORRY,
            description="A driver calls about the lorry, from the block behind",
            reported_on="kestrel-e5",
            minutes_late=13,
            is_timed=True,
        ),
    ),
    _REAR_END,
    _VAN,
    replace(
        _TRAILER,
        description="Overturned trailer; reported late, and one block too far on",
        reported_on="lantern-e8",
        minutes_late=6,
    ),
    Incident(
        DAILY_JAM,
        "collision",
        "A caller in the daily school-run jam suspects a crash",
        minutes_late=44,
        has_own_queue=False,
    ),
    Incident(
        Blockage("kestrel-e3", 0.15, 89, 8, 0.8),
        "collision",
        "A car runs into the back of the lorry's queue",
        minutes_late=2,
        is_timed=True,
        has_own_queue=False,
    ),
    Incident(Blockage("kestrel-w3", 0.7, 174, 16, 0.2)),
)
