"""The lines that a checkup is made of."""

from collections.abc import Sequence
from typing import NamedTuple


class Row(NamedTuple):
    label: str
    text: str
    is_warning: bool = False


def share(part: int, whole: int) -> str:
    """As "3 of 200 (2%)"."""
    return f"{part:,} of {whole:,} ({part / max(whole, 1):.0%})"


def listed(items: Sequence[str], most: int = 4) -> str:
    return ", ".join(items[:most]) + f" and {len(items) - most:,} more" * (len(items) > most)
