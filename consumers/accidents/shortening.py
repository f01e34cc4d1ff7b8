"""Makes a result smaller, for a delay topic that refuses it whole."""

from collections.abc import Iterator

from msgspec.structs import replace

from monitor.messages.result import Omitted, Result


def shortened(result: Result) -> Iterator[Result]:
    """Ever smaller: without its paths, then with the nearer half of its roads, and last without any text."""
    nearest_first = sorted(result.roads, key=lambda road: road.hop)
    count = len(nearest_first)
    while True:
        kept = {road.segment_id for road in nearest_first[:count]}
        roads = tuple(road for road in result.roads if road.segment_id in kept)
        omitted = Omitted(roads=len(result.roads) - len(roads), paths=len(result.paths))
        smaller = replace(result, roads=roads, paths=(), omitted=omitted)
        yield smaller
        if count == 0:
            break
        count //= 2
    without_text = replace(result.accident, name=None, source=None, category=None, description=None)
    yield replace(smaller, accident=without_text, settings={})
