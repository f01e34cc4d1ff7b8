"""Keeps text from files and messages from acting on a terminal or a log."""

import re

_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Spell out line breaks, escape sequences and other characters that do not print."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def without_controls(text: str) -> str:
    """Spell out control characters but tabs and line breaks, which a table's cell may hold."""
    return _CONTROLS.sub(lambda found: printable(found[0]), text)
