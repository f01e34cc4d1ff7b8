import contextlib
import json
from datetime import UTC, datetime

import msgspec
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from monitor.limits import MAX_BATCH_READINGS, MAX_MESSAGE_BYTES
from monitor.messages.accident import Accident
from monitor.messages.accident_report import decode_accident
from monitor.messages.refusal import RefusedError
from monitor.messages.speed import Batch, Mark, Reading, decode_speed_message, decode_speed_messages

MINUTE = 26_866_680
READING = {"segment_id": "A", "timestamp": "2021-01-30T10:00:00Z", "speed_kmh": 50}
ACCIDENT = {"event_id": "1", "timestamp": "2021-01-30T10:00:00Z", "segment_id": "A"}


def encoded(fields):
    return fields if isinstance(fields, bytes) else json.dumps(fields).encode()


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        (READING | {"unknown": [1]}, Reading(MINUTE, "A", 50)),
        (READING | {"segment_id": 12345678901234567890123}, Reading(MINUTE, "12345678901234567890123", 50)),
        (READING | {"timestamp": "2021-01-30T19:00:59.999+09:00"}, Reading(MINUTE, "A", 50)),
        (READING | {"timestamp": MINUTE * 60_000 + 59_999}, Reading(MINUTE, "A", 50)),
        (READING | {"speed_kmh": None}, Reading(MINUTE, "A", None)),
        (READING | {"speed_kmh": 0}, Reading(MINUTE, "A", 0)),
        (READING | {"speed_kmh": 400}, Reading(MINUTE, "A", 400)),
        (
            {"timestamp": MINUTE * 60_000, "speeds": {"007": 1.5, "B": None}},
            Batch(MINUTE, {"007": 1.5, "B": None}),
        ),
        ({"progress": "2021-01-30T10:00:00Z"}, Mark(MINUTE)),
        (b"\xef\xbb\xbf" + encoded(READING), Reading(MINUTE, "A", 50)),
    ],
)
def test_speed_messages(fields, expected):
    assert decode_speed_message(encoded(fields)) == expected


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        (b"", "malformed"),
        (b"[]", "malformed"),
        (b'{"segment_id": "\xff"}', "malformed"),
        ({"segment_id": "A", "timestamp": "2021-01-30T10:00:00Z", "speed": 50}, "malformed"),
        (READING | {"speed_kmh": float("inf")}, "bad_speed"),
        (READING | {"speed_kmh": "fast"}, "bad_speed"),
        (READING | {"speed_kmh": True}, "malformed"),
        (READING | {"speed_kmh": -0.1}, "bad_speed"),
        (READING | {"speed_kmh": 400.1}, "bad_speed"),
        ({"timestamp": MINUTE * 60_000, "speeds": {"A": True}}, "bad_speed"),
        (READING | {"segment_id": ""}, "bad_id"),
        (READING | {"timestamp": "2021-01-30T10:00:00"}, "bad_time"),
        (READING | {"timestamp": "0001-01-01T00:00:00+01:00"}, "bad_time"),
        (READING | {"timestamp": "1969-12-31T23:59:00Z"}, "bad_time"),
        (READING | {"timestamp": MINUTE * 60}, "bad_time"),
        (READING | {"timestamp": 1e300}, "bad_time"),
    ],
)
def test_refused_speed_messages(fields, cause):
    with pytest.raises(RefusedError) as refusal:
        decode_speed_message(encoded(fields))
    assert refusal.value.cause == cause


def test_limits_on_size():
    crowd = {"timestamp": MINUTE * 60_000, "speeds": dict.fromkeys(range(MAX_BATCH_READINGS + 1), 1)}
    for message in (b" " * (MAX_MESSAGE_BYTES + 1), encoded(crowd)):
        with pytest.raises(RefusedError, match="the limit is"):
            decode_speed_message(message)


def test_an_accident_comes_out_the_same_however_it_is_spelled():
    spelled = {"event_id": 1, "timestamp": "2021-01-30T19:00:00.0004+09:00", "description": "", "extra": 1}
    expected = Accident(event_id="1", timestamp=datetime(2021, 1, 30, 10, tzinfo=UTC), segment_id="A")
    assert msgspec.json.encode(decode_accident(encoded(ACCIDENT | spelled))) == msgspec.json.encode(expected)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"segment_id": None, "latitude": 1}, "longitude"),
        ({"latitude": 91, "longitude": 1}, "latitude"),
        ({"event_id": "x" * 129}, "event_id"),
        ({"description": ["x"]}, "description"),
    ],
)
def test_a_refused_accident_names_the_field(change, named):
    with pytest.raises(RefusedError, match=named):
        decode_accident(encoded(ACCIDENT | change))


values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=3,
)
changes = st.dictionaries(
    st.sampled_from([*READING, *ACCIDENT, "speeds", "progress", "bearing"]), values, max_size=2
)


@given(changes)
def test_any_message_is_decoded_or_refused(change):
    with contextlib.suppress(RefusedError):
        assert decode_speed_message(encoded(READING | change)).minute >= 0
    with contextlib.suppress(RefusedError):
        assert decode_accident(encoded(ACCIDENT | change)).minute >= 0


@given(changes)
@example({"segment_id": 10**200})
@example({"speeds": 5})
@example({"speed_kmh": 401})
def test_a_message_means_the_same_whatever_it_is_polled_with(change):
    sound, message = encoded(READING), encoded(READING | change)
    among_sound, among_bad = (decode_speed_messages([other, message])[1] for other in (sound, b"?"))
    assert repr(among_sound) == repr(among_bad)
