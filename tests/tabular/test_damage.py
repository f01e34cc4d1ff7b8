import gzip
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from consumers.cli.setting_sources import load_settings
from monitor.errors import InputError
from monitor.settings.inputs import InputSettings
from tests.history.files import HEADER, accidents_in, speeds_in
from tests.history.test_resaved import CLEAN, EXPECTED, FORMS

RUSSIAN = "event_id,timestamp,segment_id\n1,1742800000,Тверская\n".encode("cp1251")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \n", "is empty"),
        (bytes(range(256)) * 9, "neither text|--encoding"),
        (gzip.compress(CLEAN.encode())[:-20], "cannot be read"),
        (FORMS["zip of two"][0][:-30], "damaged or incomplete"),
        (FORMS["parquet"][0][:-30], "cannot be read"),
        (FORMS["utf-16"][0][:-1], "damaged or cut short"),
        (b"\xd0\xcf\x11\xe0" + b"\0" * 99, "cannot be read"),
        (b'{"error": "not signed in"', "cannot be read"),
        ((HEADER + "é,1742800000,1\né,1742800000,1\n").encode() + b"\xff\n", "line 4 is not utf-8"),
        (RUSSIAN, "--encoding"),
        ((HEADER + "カキコ,1742800000,1").encode("cp932"), "--encoding"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_file_gives_one_line(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        speeds_in(tmp_path, content)
    assert "file.csv" in str(refusal.value)
    assert "\n" not in str(refusal.value)


def test_a_missing_file_and_an_empty_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        speeds_in(tmp_path, tmp_path / "absent.csv")
    with pytest.raises(InputError, match="holds no CSV"):
        speeds_in(tmp_path, tmp_path)


def test_a_named_encoding(tmp_path):
    assert accidents_in(tmp_path, RUSSIAN, encoding="cp1251")[0][0].segment_id == "Тверская"


def test_a_quote_that_never_closes_costs_one_row(tmp_path):
    rows, notices = speeds_in(tmp_path, CLEAN.replace(HEADER, HEADER + '"B,1742800000,5\n'))
    assert (rows, notices[1]) == (EXPECTED, "file.csv line 2: it has no time")


def test_a_broken_json_line_costs_one_row(tmp_path):
    rows, notices = speeds_in(tmp_path, b'{"segment_id": \n' + FORMS["json lines"][0])
    assert (rows, notices[1]) == (EXPECTED, "file.csv line 1: it is not a JSON object")


@given(
    st.sampled_from(["notes over two lines", "json lines", "wide", "date and time", "decimal commas"]),
    st.lists(
        st.tuples(st.integers(0, 400), st.sampled_from([*b'",;\n\r\0{}[ 9-\xff'])), min_size=1, max_size=4
    ),
)
def test_stray_bytes_give_a_refusal_or_valid_speeds(tmp_path, form, damage):
    content, settings = FORMS[form]
    damaged = bytearray(content[:600].encode() if isinstance(content, str) else content[:600])
    for position, byte in damage:
        damaged[position] = byte
    with suppress(InputError):
        rows, _ = speeds_in(tmp_path, bytes(damaged), **settings)
        assert all(0 <= speed <= 400 for _, _, speed in rows)


@pytest.mark.parametrize("flags", [{"timezone": "Mars/Base"}, {"timezone": "../x"}, {"encoding": "rot13"}])
def test_bad_flags(flags):
    with pytest.raises(InputError, match=f"--{next(iter(flags))}: there is no such"):
        load_settings(InputSettings, flags)


@pytest.mark.parametrize(
    ("mapping", "cause"), [("Link", "FIELD=COLUMN"), ("segment=Link", "mean segment_id")]
)
def test_bad_mappings(tmp_path, mapping, cause):
    with pytest.raises(InputError, match=cause):
        speeds_in(tmp_path, CLEAN, column=[mapping])
