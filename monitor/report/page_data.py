"""What the report's scripts draw from: a small index, and a packed detail for each accident."""

import base64
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import msgspec
import numpy as np

from monitor.limits import MAX_INTERVAL_MINUTES
from monitor.linking.footprint import is_suspect
from monitor.linking.queues import LinkedQueue
from monitor.messages.result import Result
from monitor.minutes import minute_of
from monitor.network import Network
from monitor.report.link_wording import marks_of, narrate_links
from monitor.report.places import Position, accident_position, line_of
from monitor.report.statistics import arrivals_by_hop, confirmed_by_hop, once_per_queue
from monitor.report.tables import TrueDelays
from monitor.report.wording import OTHER_JAMS, arrival_of, confirmation_of, narrate, place_of
from monitor.speeds import Speeds, SpeedSource
from monitor.typical import TypicalSpeeds

# A larger network is drawn only where the results touch it.
_WHOLE_NETWORK_SEGMENTS = 10_000
_MISSING = -1


def page_data(
    results: Sequence[Result],
    queues: Sequence[LinkedQueue],
    speeds: SpeedSource | None,
    network: Network | None,
    true_delays: TrueDelays | None,
    typical: TypicalSpeeds | None,
) -> dict[str, Any]:
    return {
        "accidents": [
            _entry(result, network)
            | {"detail": _pack(_detail(result, speeds, network, true_delays, typical))}
            for result in results
        ],
        "queues": [_queue(queue) for queue in queues],
        "lines": _lines(results, network) if network else {},
        "delaysByHop": _delays_by_hop(once_per_queue(results, queues)),
    }


def _queue(queue: LinkedQueue) -> dict[str, Any]:
    """Reports go by their ids, and the lead comes first. `related` has the host and the secondary crashes."""
    return {
        "reports": [report.event_id for report in queue.reports],
        "measured": queue.measured.event_id,
        "related": [*filter(None, [queue.host_id]), *queue.secondary_ids],
        "marks": marks_of(queue),
        "story": narrate_links(queue),
    }


def _entry(result: Result, network: Network | None) -> dict[str, Any]:
    """Enough to list, search and map an accident without unpacking it."""
    accident = result.accident
    words = [result.status.replace("_", " "), accident.category, accident.description, accident.source]
    words += [word for road in result.roads for word in (road.segment_id, road.name)]
    confirmed = [road.segment_id for road in result.roads if road.is_confirmed]
    other_jam = OTHER_JAMS[result.queue.reason] if result.queue and result.queue.reason else None
    words += [accident.reported_segment_id, other_jam]
    return {
        "id": result.event_id,
        "minute": minute_of(accident.timestamp),
        "place": place_of(accident),
        "status": result.status,
        "isSuspect": is_suspect(accident.source, accident.category),
        "description": accident.description,
        "words": " ".join(dict.fromkeys(filter(None, words))),
        "reached": sum(road.arrival.state == "reached" for road in result.roads),
        "confirmed": len(confirmed),
        "otherJam": other_jam,
        "queueLength": result.queue.length_m if result.queue else None,
        "position": accident_position(accident, network),
        "confirmedSegments": [accident.segment_id, *confirmed] if confirmed else [],
    }


def _detail(
    result: Result,
    speeds: SpeedSource | None,
    network: Network | None,
    true_delays: TrueDelays | None,
    typical: TypicalSpeeds | None,
) -> dict[str, Any]:
    """`lengths`, `speeds` and `usualRanges` have the accident road first, then the result's roads."""
    ids = _segment_ids(result)
    true_delays = None if is_suspect(result.accident.source, result.accident.category) else true_delays
    truth = true_delays and [true_delays.get((result.event_id, road.segment_id)) for road in result.roads]
    return {
        "result": result,
        "story": narrate(result),
        "confirmations": [confirmation_of(road) for road in result.roads],
        "arrivals": [arrival_of(road.arrival) for road in result.roads],
        "trueDelays": truth or None,
        "lengths": [network.length_m(id_) if network and id_ in network else None for id_ in ids],
        "speeds": None if speeds is None else _whole_kmh(_held(window_speeds(result, speeds), result)),
        "usualRanges": [_usual_range(result, id_, typical) for id_ in ids]
        if typical and speeds is not None
        else None,
    }


def _segment_ids(result: Result) -> list[str]:
    if result.accident.segment_id is None:
        return []
    return [result.accident.segment_id, *(road.segment_id for road in result.roads)]


def window_speeds(result: Result, speeds: SpeedSource) -> Speeds:
    start = minute_of(result.window.start)
    return speeds.read(_segment_ids(result), start, minute_of(result.window.end) - start)


def _held(speeds: Speeds, result: Result) -> Speeds:
    """Each reading in all the minutes that it stands for. This is for drawing only."""
    interval = result.settings.get("interval_minutes")
    if not isinstance(interval, int) or not 1 <= interval <= MAX_INTERVAL_MINUTES:
        return speeds
    first = -interval if result.settings.get("interval_stamp") == "end" else 0
    held, padded = (
        np.full(speeds.shape, np.nan),
        np.pad(speeds, ((0, 0), (interval, interval)), constant_values=np.nan),
    )
    for shift in range(first, first + interval):
        held = np.where(np.isnan(held), padded[:, interval - shift :][:, : speeds.shape[1]], held)
    return held


def _usual_range(result: Result, segment_id: str, typical: TypicalSpeeds) -> Any:
    """The lower and the upper edge, for each minute of the window."""
    start = minute_of(result.window.start)
    usual = typical.usual_range(segment_id, start, minute_of(result.window.end) - start)
    return usual and _whole_kmh(np.array([usual.low, usual.high]))


def _whole_kmh(speeds: Speeds) -> Any:
    return np.nan_to_num(np.rint(speeds), nan=_MISSING).astype(int).tolist()


def _pack(detail: dict[str, Any]) -> str:
    """The browser inflates only the accident that is opened, which keeps a page of thousands quick."""
    return base64.b64encode(zlib.compress(msgspec.json.encode(detail), level=4)).decode()


def _lines(results: Sequence[Result], network: Network) -> dict[str, list[Position]]:
    ids = network.segment_ids
    if len(network) > _WHOLE_NETWORK_SEGMENTS:
        ids = sorted({id_ for result in results for id_ in _segment_ids(result)})
    return {id_: line for id_ in ids if (line := line_of(id_, network))}


def _delays_by_hop(results: Sequence[Result]) -> dict[str, list[tuple[int, float]]]:
    estimates: dict[str, Mapping[int, Sequence[float]]] = {
        "causal": confirmed_by_hop(results),
        "arrival": arrivals_by_hop(results),
    }
    return {
        name: [(hop, delay) for hop, delays in by_hop.items() for delay in delays]
        for name, by_hop in estimates.items()
    }
