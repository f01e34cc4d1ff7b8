"""Finds the link by which one page of an Open511 list names the next."""

import html
import re
from contextlib import suppress

import msgspec

from monitor.errors import InputError
from monitor.tabular.containers.sources import Source

_IN_JSON = re.compile(rb'"pagination"\s*:\s*\{[^{}]*?"next_url"\s*:\s*("(?:[^"\\]|\\.)+")')
_IN_XML = re.compile(
    rb"""<(?:\w+:)?link(?=[^<>]*\srel=["']next["'])[^<>]*?\shref=(?:"([^"]+)"|'([^']+)')""",
)
_BLOCK_BYTES = 1024 * 1024
_LONGEST_LINK_BYTES = 16 * 1024


def next_page(source: Source, most_bytes: float = float("inf")) -> str | None:
    """The link as it is written, which may be relative. None also if the file cannot be read."""
    tail, size = b"", 0
    with suppress(InputError, msgspec.DecodeError, UnicodeError), source.open() as stream:
        while size <= most_bytes and (block := stream.read(_BLOCK_BYTES)):
            text, size = tail + block, size + len(block)
            if found := _IN_JSON.search(text):
                return msgspec.json.decode(found[1], type=str)
            if b"pagination" in text and (found := _IN_XML.search(text)):
                return html.unescape((found[1] or found[2]).decode())
            tail = text[-_LONGEST_LINK_BYTES:]
    return None
