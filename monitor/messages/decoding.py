"""Reads a message's JSON, also where a producer has wrapped it or bent the standard.

Plain JSON is decoded at the first attempt, so the usual message pays for none of this.
"""

import codecs
import contextlib
import json
import math
from typing import Any, TypeVar

import msgspec

from monitor.limits import MAX_MESSAGE_BYTES
from monitor.messages.refusal import RefusedError

_Message = TypeVar("_Message")

# A schema registry's serialisers begin with a zero byte and a four-byte schema id.
_FRAME_BYTES = 5
_AVRO_BEGINNINGS = (b"Obj\x01", b"\xc3\x01")
_SIGNS_OF_NO_NUMBER = (b"NaN", b"Infinity")
_SEND_JSON = "only JSON is read"


class _Envelope(msgspec.Struct, forbid_unknown_fields=True):
    """What Kafka Connect's JsonConverter writes unless `schemas.enable` is false."""

    schema: msgspec.Raw
    payload: msgspec.Raw


_ENVELOPE = msgspec.json.Decoder(_Envelope)


def decode_json(decoder: msgspec.json.Decoder[_Message], value: bytes | None) -> _Message:
    """Raises `RefusedError`, with the cause, for what is no JSON of the decoder's type."""
    if not value:
        raise RefusedError("malformed", "the message is empty")
    if len(value) > MAX_MESSAGE_BYTES:
        raise RefusedError("too_large", f"{len(value):,} bytes; the limit is {MAX_MESSAGE_BYTES:,}")
    try:
        return decoder.decode(value)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        complaint = str(error)
    if (text := without_frame(value)) != value and text.lstrip().startswith(b"{"):
        return decode_json(decoder, text)
    if mended := _with_standard_numbers(value, complaint):
        with contextlib.suppress(msgspec.DecodeError):
            return decoder.decode(mended)
    raise RefusedError("malformed", _binary_format(value) or complaint)


def without_frame(value: bytes) -> bytes:
    """What follows a schema registry's frame, or a byte-order mark."""
    if value.startswith(codecs.BOM_UTF8):
        return value.lstrip(codecs.BOM_UTF8)
    return value[_FRAME_BYTES:] if _is_framed(value) else value


def connect_payload(value: bytes) -> bytes | None:
    """The JSON inside Kafka Connect's envelope; None if this is no envelope."""
    try:
        payload = bytes(decode_json(_ENVELOPE, value).payload)
        # A connector that passes lines of text on wraps a message as one string.
        inner = msgspec.json.decode(payload, type=str).encode() if payload.startswith(b'"{') else payload
    except (RefusedError, msgspec.DecodeError, UnicodeError):
        return None
    return inner


def _is_framed(value: bytes) -> bool:
    return value[:1] == b"\0" and len(value) > _FRAME_BYTES


def _with_standard_numbers(value: bytes, complaint: str) -> bytes | None:
    """Python writes NaN and Infinity, which JSON lacks. NaN becomes null, and the infinite becomes text."""
    if "out of range" not in complaint and not any(sign in value for sign in _SIGNS_OF_NO_NUMBER):
        return None
    try:
        return msgspec.json.encode(json.loads(value.decode(), parse_constant=_number, parse_float=_number))
    except (ValueError, RecursionError):
        return None


def _number(text: str) -> Any:
    number = float(text)
    return number if math.isfinite(number) else None if math.isnan(number) else text


def _binary_format(value: bytes) -> str | None:
    if value.startswith(_AVRO_BEGINNINGS):
        return f"this is Avro; {_SEND_JSON}"
    if value.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, b"{\0", b"\0{\0")):
        return "this is UTF-16; only UTF-8 is read"
    if _is_framed(value):
        schema = int.from_bytes(value[1:_FRAME_BYTES])
        return f"this is Avro or Protobuf, of schema {schema} in a schema registry; {_SEND_JSON}"
    start = value[:64]
    if not start.lstrip().startswith((b'{"', b"{ ", b"{\n", b"{\r")) and any(
        byte < 32 and byte not in b"\t\n\r" for byte in start
    ):
        return f"this is binary, such as Avro or Protobuf; {_SEND_JSON}"
    return None
