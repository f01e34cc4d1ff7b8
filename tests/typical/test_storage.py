import json
import zipfile

import pytest

from monitor.errors import InputError
from monitor.typical import read_typical, write_typical

# 2025-03-03 08:15 in Seoul, a Monday.
MONDAY = 29_015_955


def format_1(path, **about):
    """Two segments, of which the second is known from 08:00 to 08:30 on working days."""
    table = bytearray(2 * 3 * 96)
    for level, kmh in enumerate((31, 47, 80)):
        table[(3 + level) * 96 + 16] = kmh
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "about.json",
            json.dumps({"format": 1, "timezone": "Asia/Seoul", "segment_ids": ["a", "é"]} | about),
        )
        archive.writestr("speeds.bin", bytes(table))
    return path


def test_format_1_is_read_and_written_again(tmp_path):
    write_typical(read_typical(format_1(tmp_path / "old")), tmp_path / "new")
    typical = read_typical(tmp_path / "new")
    usual = typical.usual_range("é", MONDAY, 1)

    assert (usual.low[0], usual.median[0], usual.high[0]) == (31, 47, 80)
    assert typical.usual_range("a", MONDAY, 1) is None
    with zipfile.ZipFile(tmp_path / "old") as old, zipfile.ZipFile(tmp_path / "new") as new:
        assert new.read("speeds.bin") == old.read("speeds.bin")


@pytest.mark.parametrize(
    ("about", "cause"),
    [
        ({"format": 2}, "in format 2, and this release reads format 1"),
        ({"timezone": "Atlantis"}, "time zone Atlantis"),
        ({"segment_ids": ["a"]}, "is damaged"),
        ({"segment_ids": ["b", "a"]}, "is damaged"),
        ({"segment_ids": 7}, "is damaged"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(about, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read_typical(format_1(tmp_path / "file", **about))


def test_damage_anywhere_is_refused_or_harmless(tmp_path):
    whole = read_typical(format_1(path := tmp_path / "file"))
    write_typical(whole, path)
    content, refused = path.read_bytes(), 0
    for at in range(len(content)):
        for damaged in (content[:at], content[:at] + bytes([content[at] ^ 0x55]) + content[at + 1 :]):
            path.write_bytes(damaged)
            try:
                assert (read_typical(path).table == whole.table).all()
            except InputError:
                refused += 1
    assert refused > len(content)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*nowhere: No such file"):
        read_typical(tmp_path / "nowhere")
