"""Compares route numbers and road names as maps and detector lists spell them."""

import re
from functools import lru_cache
from typing import Literal

from monitor.tabular.columns import plain

Fit = Literal["same", "same number", "unknown", "other"]

_NUMBER = re.compile(r"([^\W\d_]*)[\W_]*0*(\d+)")
_NAME_IS_NUMBER = r"^([A-Za-z]{1,3}[ -]?\d+)\b"
# Shorter words, such as "St", are part of too many names.
_SHORTEST_NAME = 5


def number_in_name(name: str | None) -> str | None:
    """The route with which a name such as "I-24 westbound" begins."""
    found = re.match(_NAME_IS_NUMBER, name or "")
    return found[1] if found else None


@lru_cache(65_536)
def numbers(ref: str | None) -> frozenset[tuple[str, str]]:
    """The prefix and the number of each route: "I 5;US 30" has two."""
    return frozenset(_NUMBER.findall((ref or "").casefold()))


def route_fit(route: str, ref: str | None, name: str | None) -> Fit:
    """How a detector's route fits a road. 80 is I 80; SR 217 may be OR 217, but A1 may not be N1."""
    wanted, signed = numbers(route), numbers(ref or number_in_name(name))
    alike = [(a, b) for a, number in wanted for b, other in signed if number == other]
    if alike:
        return "same" if any(a == b or not (a and b) for a, b in alike) else "same number"
    shorter, longer = sorted((plain(route), plain(name or "")), key=len)
    if shorter == longer or (len(shorter) >= _SHORTEST_NAME and shorter in longer):
        return "same"
    return "other" if wanted and signed else "unknown"
