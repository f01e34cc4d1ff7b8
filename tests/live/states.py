"""States of queues in the demo's town."""

import msgspec

from monitor.messages.queue_state import QueueRoad, QueueState
from monitor.minutes import time_of
from tests.traffic import START


def state(event_id, minutes=5.0, segment_id="kestrel-e6", at=0, phase="queued", name="Kestrel Parkway"):
    now = time_of(START + at)
    times = dict.fromkeys(("expected_at", "earliest_at", "latest_at"), now)
    roads = (
        QueueRoad(
            segment_id=segment_id, name=name, hop=0, state="reached", reached_at=now, extra_minutes=minutes
        ),
        QueueRoad(segment_id="kestrel-e5", hop=1, state="forecast", probability=0.8, **times),
    )
    is_queued = phase == "queued"
    return msgspec.json.encode(
        QueueState(
            event_id=event_id,
            state=phase,
            issued_at=now,
            reported_at=now,
            expires_at=time_of(START + at + 120),
            segment_id=segment_id,
            name=name,
            began_at=now,
            extra_minutes=minutes if is_queued else None,
            roads=roads * is_queued,
        )
    )


def publish(deployment, event_id, *arguments, **options):
    deployment.transport.send(
        deployment.topics.queues, event_id.encode(), state(event_id, *arguments, **options)
    )
    deployment.transport.flush()
