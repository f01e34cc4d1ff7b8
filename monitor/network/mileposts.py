"""Places that are given by route, direction and milepost."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

RISING, FALLING = "+", "-"
BOUND = {"n": "northbound", "s": "southbound", "e": "eastbound", "w": "westbound"}

# How far beyond the end of a route's stations a place may be.
_REACH_M = 800
_COMPASS = r"([nsew])(?:orth|outh|ast|est)?[ -]?(?:b|bound)?"
_SIGNED_ROUTE = re.compile(rf"(.*\d|.*?\S(?=[ _-]))[ _-]*{_COMPASS}")
_DIRECTIONS = {
    **dict.fromkeys(("+", "p", "pos", "positive", "i", "inc", "increasing", "aligned", "r", "re"), RISING),
    **dict.fromkeys(("-", "m", "neg", "negative", "d", "dec", "decreasing", "opposite", "l", "li"), FALLING),
}


class Carriageway(NamedTuple):
    """`direction` is n, s, e, w, RISING, FALLING, or the file's own word; empty if it gives none."""

    route: str
    direction: str


class Stretch(NamedTuple):
    segment_id: str
    low_m: float
    high_m: float


def carriageway_of(route: str, direction: str | None) -> Carriageway:
    """The direction may also end the route, as in I405-N. Route 9.0 is 9, from a column of floats."""
    route, direction = (unicodedata.normalize("NFKC", text).casefold() for text in (route, direction or ""))
    route, direction = route.removesuffix(".0"), direction.replace(".", "")
    if (signed := _SIGNED_ROUTE.fullmatch(route)) and (not direction or direction.startswith(signed[2])):
        route, direction = signed.groups()
    compass = re.fullmatch(_COMPASS, direction)
    return Carriageway(
        re.sub(r"[\W_]", "", route), compass[1] if compass else _DIRECTIONS.get(direction, direction)
    )


class Mileposts:
    """The stretch of its route that each segment covers."""

    def __init__(self, stretches: Iterable[tuple[Carriageway, Stretch]]) -> None:
        self._stretches: dict[Carriageway, list[Stretch]] = defaultdict(list)
        self._by_number: dict[str, set[Carriageway]] = defaultdict(set)
        for carriageway, stretch in stretches:
            self._stretches[carriageway].append(stretch)
            self._by_number[_number(carriageway.route)].add(carriageway)

    def segment_at(self, place: Carriageway, metres: float) -> str | None:
        beyond, segment_id = min(
            ((max(s.low_m - metres, metres - s.high_m, 0), s.segment_id) for s in self.stretches_of(place)),
            default=(0, None),
        )
        return segment_id if beyond <= _REACH_M else None

    def stretches_of(self, place: Carriageway) -> list[Stretch]:
        """Empty unless just one carriageway fits. I-405 is route 405, but A1 is not N1."""
        alike = self._by_number.get(_number(place.route), set())
        routes = [c for c in alike if c.route == place.route] or [
            c for c in alike if _number(c.route) in (c.route, place.route)
        ]
        fitting = [
            c for c in routes if c.direction == place.direction or "" in (c.direction, place.direction)
        ]
        return self._stretches[fitting[0]] if len(fitting) == 1 else []


def _number(route: str) -> str:
    return re.sub(r"^\D*0*(?=\d)", "", route)
