"""Results on a straight road, on which segment `s0` is furthest downstream and `s1` flows into it."""

from monitor.messages.arrival import Arrival, Queue
from monitor.messages.result import LocatedAccident, Road
from tests.report.samples import at, make_result

SUSPECT = {"source": "spillback", "category": "suspected"}


def report(event_id, minute, on, head=None, began=0, lasts=60, roads=8, hop_m=400, road="s", **fields):
    """With a `head`, its queue comes to another road every four minutes, and leaves one every two."""
    first = on if head is None else head
    accident = LocatedAccident(
        segment_id=f"{road}{first}", reported_segment_id=f"{road}{on}", timestamp=at(minute), **fields
    )
    queue, arrivals = Queue(state="not_reached"), [Arrival(state="not_reached")] * max(roads, 4)
    if head is not None:
        queue = Queue(
            state="reached", began_at=at(began), cleared_at=at(began + lasts), length_m=hop_m * roads
        )
        arrivals[:roads] = [
            Arrival(state="reached", reached_at=at(began + 4 * hop), cleared_at=at(began + lasts + 2 * hop))
            for hop in range(roads)
        ]
    behind = [
        Road(
            segment_id=f"{road}{first + hop}",
            hop=hop,
            downstream_id=f"{road}{first + hop - 1}",
            coverage=1,
            causal=None,
            arrival=arrival,
        )
        for hop, arrival in enumerate(arrivals)
    ]
    return make_result(
        event_id, minute=minute, accident=accident, queue=queue, roads=tuple(behind[1:]), paths=()
    )


def morning():
    """A crash that is suspected, reported twice and has a secondary one; and a queue that nobody reports."""
    return [
        report("seen", 3, on=0, head=0, **SUSPECT),
        report("police", 12, on=0, head=0, description="Lorry"),
        report("driver", 20, on=2, head=0, description="A caller"),
        report("shunt", 40, on=6),
        report("unreported", 50, on=0, head=0, began=47, road="t", **SUSPECT),
    ]
