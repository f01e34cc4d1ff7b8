"""`spillback typical`, and `--typical` on the commands that analyze."""

import json

import pytest

from monitor import recording
from monitor.simulation.streets import town_blocks
from tests.traffic import town

WEEKS = 5


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Five weeks, each with the same jams."""
    folder, traffic = tmp_path_factory.mktemp("weeks"), town()
    minutes = list(traffic.speeds.minutes())
    recording.write_speeds(
        folder, ((m - week * 7 * 1440, *rest) for week in range(WEEKS) for m, *rest in minutes)
    )
    recording.write_accidents(folder, traffic.accidents[:1])
    recording.write_network(folder, (block.as_segment() for block in town_blocks()))
    names = recording.SPEEDS_FILE, recording.ACCIDENTS_FILE, recording.NETWORK_FILE
    flags = "--speeds", "--accidents", "--network"
    return [word for flag, name in zip(flags, names, strict=True) for word in (flag, folder / name)]


@pytest.fixture
def typical(files, spillback, tmp_path):
    status, shown, _ = spillback(
        "typical", *files[:2], "--timezone", "UTC", "--out", tmp_path / "town.typical"
    )
    assert (status, "Typical speeds of 54 segments" in shown) == (0, True)
    assert [path.name for path in tmp_path.iterdir()] == ["town.typical"]
    return tmp_path / "town.typical"


def test_analyze_suggests_them_and_then_names_the_daily_jam(files, typical, spillback, tmp_path):
    _, shown, notices = spillback("analyze", *files)
    assert notices.count("spillback typical") == 1
    assert "The confidence that this is the accident's queue is 1.00" in " ".join(shown.split())

    _, shown, notices = spillback("analyze", *files, "--typical", typical, "--out", tmp_path / "out.jsonl")
    assert "spillback typical" not in notices
    assert "The jam here is usual at this time" in " ".join(shown.split())
    assert json.loads((tmp_path / "out.jsonl").read_text())["queue"]["reason"] == "usual_at_this_time"


@pytest.mark.parametrize(
    "command", [["report"], ["compare"], ["tune", "--lengths", "180", "--windows", "60"]]
)
def test_the_other_commands_read_them(command, files, typical, spillback, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert spillback(*command, *files, "--typical", typical)[0] == 0

    typical.write_text("segment_id,speed\n")
    status, _, errors = spillback(*command, *files, "--typical", typical)
    assert (status, "is not a file that `spillback typical` wrote" in errors) == (1, True)


def test_it_needs_a_zone_and_keeps_its_input(files, spillback, tmp_path):
    assert "--timezone" in spillback("typical", *files[:2], "--out", tmp_path / "out")[2]
    assert (
        "uses that file already"
        in spillback("typical", *files[:2], "--timezone", "UTC", "--out", files[1])[2]
    )
