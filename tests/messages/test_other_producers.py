"""Messages as ordinary producers write them."""

import json
from datetime import UTC, datetime

import pytest

from monitor.messages.accident_report import decode_accident, decode_report, id_in_key
from monitor.messages.refusal import RefusedError
from monitor.messages.speed import Batch, Mark, Reading, decode_speed_message, decode_speed_messages
from tests.messages.test_decoding import ACCIDENT, MINUTE, READING, encoded

FRAME = b"\0\0\0\0\x07"


def envelope(payload):
    return encoded({"schema": {"type": "struct", "fields": []}, "payload": payload})


WRAPPINGS = {
    "registry frame": lambda fields: FRAME + encoded(fields),
    "connect envelope": envelope,
    "connect envelope around text": lambda fields: envelope(json.dumps(fields)),
    "both": lambda fields: FRAME + envelope(fields),
}


@pytest.mark.parametrize("wrapping", WRAPPINGS)
def test_wrapped_messages_read_as_plain_ones(wrapping):
    wrap, time = WRAPPINGS[wrapping], READING["timestamp"]
    messages = [READING, {"timestamp": time, "speeds": {"A": 1, "B": float("nan")}}, {"progress": time}]
    assert decode_speed_messages(list(map(wrap, messages))) == [
        Reading(MINUTE, "A", 50),
        Batch(MINUTE, {"A": 1, "B": None}),
        Mark(MINUTE),
    ]
    assert decode_accident(wrap(ACCIDENT)) == decode_accident(encoded(ACCIDENT))


def test_a_field_called_payload_makes_no_envelope():
    extra = {"schema": "v2", "payload": {"lanes": 2}}
    assert decode_speed_message(encoded(READING | extra)) == Reading(MINUTE, "A", 50)
    assert decode_accident(encoded(ACCIDENT | extra)).event_id == "1"


@pytest.mark.parametrize(
    "time",
    [
        "2021-01-30T10:00Z",
        "2021-01-30T11:00+01:00",
        "2021-01-30T11:00+01:00[Europe/Berlin]",
        "2021-01-30T10:00Z[UTC]",
        "2021-01-30T10:00:00.000000001Z",
        "2021-01-30T11:00:00.000+0100",
        "2021-01-30 10:00:00+00",
        "2021-01-30 05:00:00.0001-05",
        "2021-01-30 15:30:00+05:30",
        "2021-01-30 10:00:00 UTC",
        str(MINUTE * 60_000),
    ],
)
def test_times_as_java_and_postgresql_print_them(time):
    assert decode_speed_messages([encoded(READING | {"timestamp": time})]) == [Reading(MINUTE, "A", 50)]
    accident = decode_accident(encoded(ACCIDENT | {"timestamp": time}))
    assert accident.timestamp == datetime(2021, 1, 30, 10, tzinfo=UTC)


@pytest.mark.parametrize("time", ["2021-01-30 10:00", "2021-01-30T10:00+25", "2021-02-30T10:00Z", "20210130"])
def test_a_time_is_never_guessed(time):
    with pytest.raises(RefusedError) as refusal:
        decode_speed_message(encoded(READING | {"timestamp": time}))
    assert refusal.value.cause == "bad_time"


def test_numbers_as_strings_and_text_as_numbers():
    assert decode_speed_message(encoded(READING | {"speed_kmh": "71.5"})) == Reading(MINUTE, "A", 71.5)
    fields = {"longitude": "4.9", "latitude": "52.4", "bearing": "", "category": 3, "description": "é" * 3000}
    accident = decode_accident(encoded(ACCIDENT | fields))
    assert (accident.longitude, accident.latitude, accident.bearing) == (4.9, 52.4, None)
    assert (accident.category, accident.description) == ("3", "é" * 2000)


def test_one_odd_number_does_not_cost_its_batch():
    speeds = b'{"a": NaN, "b": "NaN", "c": "12.5", "d": -Infinity, "e": 1e999, "f": "1_0", "NaN": 7}'
    batch = decode_speed_message(b'{"timestamp": %d, "speeds": %s}' % (MINUTE * 60_000, speeds))
    assert batch.speeds == {"a": None, "b": None, "c": 12.5, "NaN": 7}
    assert (batch.refused, batch.refusal.cause) == (3, "bad_speed")


@pytest.mark.parametrize(
    ("value", "named"),
    [
        (FRAME + b"\x02A\x80\xa4\xe2\xa3\xea\x5d", "Avro or Protobuf, of schema 7"),
        (FRAME + b"\0\x0a\x01A\x10\x32", "Avro or Protobuf, of schema 7"),
        (b"Obj\x01\x04\x16avro.schema", "Avro"),
        (b"\xc3\x01" + bytes(10), "Avro"),
        (b"\x0a\x01A\x10\x32", "Protobuf"),
        (json.dumps(READING).encode("utf-16"), "UTF-16"),
        (FRAME + b'{"segment_id": ', "truncated"),
    ],
)
@pytest.mark.parametrize("decode", [decode_speed_message, decode_accident])
def test_other_formats_are_named(decode, value, named):
    with pytest.raises(RefusedError, match=named):
        decode(value)


@pytest.mark.parametrize(
    "key",
    [
        b"4711",
        b'"4711"',
        FRAME + b'"4711"',
        envelope("4711"),
        envelope({"id": 4711}),
        encoded({"source": "police", "event_id": "4711"}),
    ],
)
@pytest.mark.parametrize("value", [None, envelope(None)])
def test_the_key_of_a_tombstone_may_be_json(key, value):
    assert (id_in_key(key), decode_report(value)) == ("4711", None)


@pytest.mark.parametrize("key", ["007", "1.50", "true", "null", "[1]", '{"a": 1, "b": 2}'])
def test_any_other_key_is_the_id_itself(key):
    assert id_in_key(key.encode()) == key
