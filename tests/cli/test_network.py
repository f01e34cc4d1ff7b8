import pytest

from tests.network.maps import detector_table, motorway, osm
from tests.network.roads import line

ROWS = [
    ("a", 1, 2, (0, 0), (500, 0)),
    ("b", 2, 3, (500, 0), (1000, 0)),
    ("[red]ramp", 4, 2, (500, 300), (500, 0)),
    ("c", 3, 5, (1000, 0), (1500, 0)),
]


@pytest.fixture
def network(tmp_path):
    def write(*more):
        rows = [f'{i},{a},{b},"{line(*points)}"' for i, a, b, *points in (*ROWS, *more)]
        (tmp_path / "network.csv").write_text("\n".join(["segment_id,from_node,to_node,geometry", *rows]))
        return f"--network={tmp_path / 'network.csv'}"

    return write


def test_check_reports_the_size_of_a_sound_network(spillback, network):
    status, out, err = spillback("network", "check", network())
    assert (status, err) == (0, "")
    assert [" ".join(text.split()) for text in out.splitlines()] == [
        "Segments 4",
        "With geometry 4",
        "With a length 4 (1.8 km)",
        "Entries 2 (nothing flows in)",
        "Exits 1 (flow into nothing)",
        "Connected parts 1",
        "Suspicious joins 0",
    ]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([("d", 6, 7, (1510, 0), (2000, 0))], ["parts   2", "among them d", "dead end", "c and d: 10 m"]),
        ([("d", 5, 7, (2000, 0), (1500, 0))], ["over 50 m apart", "c and d: 500 m"]),
        ([("d", 7, 5, (2000, 0), (1500, 0))], ["none leaves", "c, d"]),
        ([("d", 5, 5, (1500, 0), (1500, 9), (1500, 0))], ["into itself"]),
        (
            [(f"r{i}", 10 + i, 3, (i * 99, 900), (1000, 0)) for i in range(8)],
            ["More than 8", "b, r0, r1, r2, ..."],
        ),
    ],
)
def test_check_finds_what_looks_wrong(spillback, network, rows, expected):
    _, out, _ = spillback("network", "check", network(*rows))
    assert [text for text in ["joins  1", *expected] if text not in out] == []


def test_upstream_prints_a_path_a_line(spillback, network):
    assert spillback("network", "upstream", "c", network()) == (0, "c <- b <- [red]ramp\nc <- b <- a\n", "")
    assert spillback("network", "upstream", "c", network(), "--max-hops=1") == (0, "c <- b\n", "")
    assert spillback("network", "upstream", "a", network()) == (0, "", "no road flows into a\n")
    assert spillback("network", "upstream", "z", network()) == (
        1,
        "",
        "spillback: the network has no segment z\n",
    )


def test_build_writes_a_network_and_a_drawing_that_shows_text_as_text(spillback, tmp_path, browser):
    marked = "</script><img src=x>"
    (tmp_path / "map.osm").write_text(osm(motorway(0, 3000)))
    detectors = [("a", 500, 0), ("b", 1500, 0), ("c", 2500, 0), (marked, 1000, 15)]
    (tmp_path / "detectors.csv").write_text(detector_table(detectors))
    files = {"map": "map.osm", "detectors": "detectors.csv", "out": "network.csv", "report": "network.html"}
    status, out, _ = spillback("network", "build", *(f"--{flag}={tmp_path / f}" for flag, f in files.items()))
    assert status == 0
    assert all(text in out for text in ("3 of 4 placed", f"{marked}: it has no direction", "OpenStreetMap"))
    assert (
        spillback("network", "upstream", "c", f"--network={tmp_path / 'network.csv'}")[1] == "c <- b <- a\n"
    )

    page, errors = browser.new_page(), []
    page.on("pageerror", lambda error: errors.append(error))
    page.goto((tmp_path / "network.html").as_uri())
    page.get_by_role("button", name=marked).click()
    assert f"Detector {marked}" in page.inner_text("#chosen")
    page.fill("#find", "b")
    assert "Upstream: a" in page.inner_text("#chosen")
    assert (errors, page.locator("img").count()) == ([], 0)


def test_build_does_not_replace_its_map(spillback, network):
    path = network().removeprefix("--network=")
    status, _, err = spillback("network", "build", f"--map={path}", f"--out={path}")
    assert (status, "uses that file already" in err) == (1, True)
