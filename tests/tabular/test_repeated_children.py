"""Lanes and classes of vehicle inside a record, their times, and the hints that name them."""

import json
import re

import pytest

from monitor.errors import InputError
from tests.history.files import saved, speeds_in

AT, ROOT = "2025-03-04T08:00:00Z", "2025-03-04T09:00:00Z"
LANES = '<lane kph="40" count="2"/><lane kph="70" count="1"/>'


@pytest.mark.parametrize(
    "document",
    [
        f'<a time="{AT}"><s id="A"><kph lane="1">40</kph><kph lane="2">60</kph></s></a>',
        f'<a time="{AT}"><s id="A"><kph>40</kph><kph>60</kph></s></a>',
        json.dumps({"rows": [{"id": "A", "time": AT, "kph": [40, 70], "volume": [2, 1]}]}),
        json.dumps([{"id": "A", "time": AT, "kph": [40, 60]}]),
        json.dumps({"time": AT, "s": [{"id": "A", "lane1": {"kph": 40}, "lane2": {"kph": 60}}]}),
        json.dumps(
            {"features": [{"properties": {"id": "A", "time": AT, "lanes": [{"kph": 40}, {"kph": 60}]}}]}
        ),
        json.dumps({"id": "A", "time": AT, "kph": [40, 60]}),
        f'<a timestamp="{ROOT}"><s id="A" time="{AT}">{LANES}</s></a>',
        f'<a time="{ROOT}"><s><lanes>{LANES}</lanes><id>A</id><time>{AT}</time></s><s><id>B</id></s></a>',
        f'<a time="{ROOT}"><s>{LANES}<id>A</id><time>{AT}</time></s></a>',
        f'<a time="{ROOT}"><s id="A" lastUpdated="{AT}" kph="50"/></a>',
        f'<a time="{ROOT}"><s id="A" lastUpdated="{AT}">{LANES}</s></a>',
        json.dumps({"time": ROOT, "s": [{"id": "A", "kph": {"value": 50, "time": AT}}]}),
        json.dumps({"timestamp": ROOT, "s": [{"id": "A", "time": AT, "lanes": [{"kph": 40}, {"kph": 60}]}]}),
    ],
)
def test_all_children_count_at_the_time_nearest_to_them(tmp_path, document):
    assert speeds_in(tmp_path, document)[0] == [("2025-03-04 08:00", "A", 50)]


def test_children_under_a_mapped_name_with_their_volumes(tmp_path):
    classes = "".join(f"<class><count>{n}</count><v>{v}</v></class>" for n, v in ((0, 0), (3, 100), (1, 60)))
    text = f'<a time="{AT}"><s id="A">{classes}</s><s id="B">{classes}</s></a>'
    assert [kmh for *_, kmh in speeds_in(tmp_path, text, column=["speed_kmh=class_v"])[0]] == [90, 90]


def test_records_that_are_keyed_by_their_ids_are_refused_and_not_read_in_part(tmp_path):
    with pytest.raises(InputError, match=r"A_kph, .*B_kph"):
        speeds_in(tmp_path, json.dumps({key: {"id": key, "time": AT, "kph": 50} for key in "AB"}))


def test_what_may_have_been_missed_is_named(tmp_path):
    row = {"id": "A", "kph": 50}
    _, [notice] = speeds_in(tmp_path, json.dumps({"time": AT, "north": [row], "south": [row]}))
    assert "only the records under south are read, and not those under north" in notice
    _, [notice] = speeds_in(tmp_path, json.dumps({"time": ROOT, "rows": [row | {"mesuré": AT}]}))
    assert "--column timestamp=mesuré" in notice


@pytest.mark.parametrize("field", ["segment_id", "timestamp", "speed_kmh", "latitude"])
def test_every_column_that_a_hint_lists_can_be_mapped(tmp_path, field):
    record = '<s q="1"><w>2</w><in><x1>3</x1><x2>4</x2></in><in><x1>5</x1></in><time>6</time></s>'
    text = f"<a><made>{AT}</made><timestamp>{AT}</timestamp>{record * 2}</a>"

    def listed(*column):
        with pytest.raises(InputError) as failure:
            speeds_in(tmp_path, text, column=list(column))
        return re.search(r"its columns: (.*)\)", str(failure.value))[1].split(", ")

    for name in listed():
        assert name in listed(f"{field}={name}")


def test_an_archive_gets_the_hint_that_its_files_get(tmp_path):
    for name in ("1.json", "2.json"):
        saved(tmp_path, json.dumps({"rows": [{"stationId": 1, "time": AT, "wert": 5}]}), name)
    with pytest.raises(InputError, match=r"1\.json has no speed column .*wert.*--column speed_UNIT"):
        speeds_in(tmp_path, tmp_path)
