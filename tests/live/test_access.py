import pytest

from consumers.cli.setting_sources import load_settings
from consumers.settings.page import PageSettings
from consumers.subscribers.live.access import security_policy, tiles_attribution
from monitor.errors import InputError


@pytest.mark.parametrize(
    ("tiles", "source", "credit"),
    [
        (
            "https://{s}.tile.openstreetmap.org/{z}/{x}/{y}.png",
            "https://*.tile.openstreetmap.org",
            "© OpenStreetMap contributors",
        ),
        ("http://maps.example:81/{z}/{x}/{-y}{r}?key=a;b", "http://maps.example:81", "Map: maps.example"),
    ],
)
def test_tiles_open_the_policy_to_their_host_alone(tiles, source, credit):
    page = PageSettings(tiles=tiles)
    assert security_policy(page.tiles) == security_policy(None).replace("data:", f"data: {source}")
    assert tiles_attribution(page) == credit


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"tiles": "maps.example/{z}/{x}/{y}"}, "--tiles: write it as https://HOST"),
        ({"tiles": "https://user:secret@maps.example/{z}/{x}/{y}"}, "without a user or password"),
        ({"tiles": "https://maps.example; script-src */{z}/{x}/{y}"}, "--tiles: write it"),
        ({"tiles": "https://maps.example/style.json"}, "it needs {z}"),
        ({"tiles": "https://maps.example/{z}/{x}/{y}?key={key}"}, "no others"),
        ({"allow_origin": ["city.example"]}, "--allow-origin: write it as https://HOST"),
        ({"allow_origin": ["https://city.example/traffic"]}, "without a path"),
    ],
)
def test_a_setting_that_cannot_work_is_refused(flags, cause):
    with pytest.raises(InputError, match=cause):
        load_settings(PageSettings, flags)


def test_origins_are_spelled_as_browsers_send_them():
    given = ["HTTPS://City.example:443/", "http://localhost:3000", "*"]
    assert PageSettings(allow_origin=given).allow_origin == ["https://city.example", *given[1:]]
