"""Tells from lines and names whether two segments are the two directions of one road."""

import re
from functools import lru_cache

import numpy as np

from monitor.network.shapes import Points, foot_of, in_metres, turn

# Less than a city block, so that a pair of one-way streets stays two roads.
CARRIAGEWAY_GAP_M = 50
# Segments between the same two nodes need more room than that before they count as two roads.
LOOP_WIDTH_M = 100
# A ring road changes its signed direction as it goes round, so names count only this close.
SIGNED_GAP_M = 300
HEAD_ON_DEGREES = 150

_SAMPLES = np.linspace(0.1, 0.9, 5)
_DIRECTION = re.compile(r"[nsew]b?|(north|south|east|west)(bound)?")
_SIGN = re.compile(
    r"\b(?:([nsew])(?:orth|outh|ast|est)?[ -]?bound|([nsew])b|(c)ounterclockwise|c(l)ockwise)\b"
)
_ROUTE_NUMBER = re.compile(r"^([a-z]{1,2})[ -](\d+)\b")
_OPPOSITE_SIGNS = ({"n", "s"}, {"e", "w"}, {"c", "l"})


def are_signed_opposite(name: str | None, other: str | None) -> bool:
    """Whether the names are those of one road in its two directions: "I-24 EB" and "I-24 westbound"."""
    (road, sign), (other_road, other_sign) = _road_and_sign(name), _road_and_sign(other)
    return bool(road) and road == other_road and {sign, other_sign} in _OPPOSITE_SIGNS


def sign_in(name: str | None) -> str:
    """The n, s, e or w of a name such as "Sunnyside NB"; c or l for a ring's two senses; else empty."""
    return _road_and_sign(name)[1]


@lru_cache(4096)
def _road_and_sign(name: str | None) -> tuple[tuple[str, ...], str]:
    """What follows the direction, such as a cross street, is no part of the road's name."""
    text = (name or "").casefold()
    sign = _SIGN.search(text)
    if sign is None:
        return (), ""
    return _words(text[: sign.start()]) or _words(text[sign.end() :]), "".join(sign.groups(""))


def _words(name: str) -> tuple[str, ...]:
    """A route number is one word, so that "I 5" is "I-5" and does not begin as "I 84" does."""
    name = _ROUTE_NUMBER.sub(r"\1\2", name)
    return tuple(word for word in re.findall(r"[\w-]+", name) if not _DIRECTION.fullmatch(word))


def may_be_one_road(name: str | None, other: str | None) -> bool:
    """Names rule it out when they begin differently, compass words aside: "W Elm St" may be "Elm St EB"."""
    first, second = _words((name or "").casefold()), _words((other or "").casefold())
    return not (first and second) or first[0] == second[0]


def run_against_each_other(line: Points, other: Points) -> bool:
    """Whether most of either line has the other abreast of it, close by and heading the other way."""
    a, b = in_metres(line, *line[0]), in_metres(other, *line[0])
    if np.dot(a[-1] - a[0], b[-1] - b[0]) >= 0:
        return False
    return _is_flanked(a, b) or _is_flanked(b, a)


def enclose_a_loop(line: Points, other: Points) -> bool:
    """Whether two lines between the same nodes part so widely that they are two roads, as on a ring."""
    a, b = in_metres(line, *line[0]), in_metres(other, *line[0])
    # Two points may be no more than the chord of a road that bends like the other.
    if min(len(a), len(b)) == 2:
        return False
    return any(foot_of(b, point).distance_m > LOOP_WIDTH_M for point in _samples(a)) and any(
        foot_of(a, point).distance_m > LOOP_WIDTH_M for point in _samples(b)
    )


def _samples(line: Points) -> Points:
    along = np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum())
    return np.column_stack([np.interp(_SAMPLES * along[-1], along, axis) for axis in line.T])


def _is_flanked(line: Points, other: Points) -> bool:
    flanked = 0
    for point in _samples(line):
        foot = foot_of(other, point)
        abreast = foot.distance_m < np.hypot(*(other[[0, -1]] - point).T).min() - 1e-6
        if abreast and foot.distance_m <= CARRIAGEWAY_GAP_M:
            flanked += turn(foot.heading, foot_of(line, point).heading) >= HEAD_ON_DEGREES
    return flanked > len(_SAMPLES) / 2
