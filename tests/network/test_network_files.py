import json
import shutil

import polars as pl
import pytest
import shapely

from monitor.errors import InputError
from monitor.network import read_network
from monitor.settings.inputs import InputSettings
from tests.network.roads import described

NODES = {"1": (9.1, 48.7), "2": (9.11, 48.7), "3": (9.12, 48.7), "4": (9.11, 48.71)}
LINKS = {"01": ("1", "2"), "02": ("2", "3"), "03": ("4", "2"), "04": ("3", "2")}
INCOMING = {"01": (), "02": ("01", "03"), "03": (), "04": ()}


def wkt(a, b):
    return shapely.LineString([NODES[a], NODES[b]]).wkt


def table(header, row, links=LINKS):
    return "\n".join([header, *(row(i, a, b) for i, (a, b) in links.items())]) + "\n"


def collection(*features, indent=None):
    features = [{"type": "Feature", **feature} for feature in features]
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=indent)


def feature(points, kind="LineString", **properties):
    return {"properties": properties, "geometry": {"type": kind, "coordinates": points}}


def graphml(edges, nodes=NODES, default="directed"):
    names = ("x", "y", "length", "name", "geometry", "link_id", "oneway", "from", "to")

    def data(**values):
        return "".join(f'<data key="d{names.index(name)}">{value}</data>' for name, value in values.items())

    return "\n".join(
        [
            "<?xml version='1.0' encoding='utf-8'?>",
            '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
            *(f'<key id="d{i}" attr.name="{name}" attr.type="string"/>' for i, name in enumerate(names)),
            f'<graph edgedefault="{default}">',
            *(f'<node id="{i}">{data(x=x, y=y)}</node>' for i, (x, y) in nodes.items()),
            *(f'<edge source="{a}" target="{b}" id="0">{data(**values)}</edge>' for a, b, values in edges),
            "</graph></graphml>",
        ]
    )


NODE_CSV = table("node_id,x_coord,y_coord", lambda i, x, y: f"{i},{x},{y}", NODES)
LINK_CSV = table("link_id,from_node_id,to_node_id", lambda i, a, b: f"{i},{a},{b}")
OURS = table("segment_id,from_node,to_node,geometry", lambda i, a, b: f'{i},{a},{b},"{wkt(a, b)}"')
FORMATS = {
    "ours": {"network.csv": OURS},
    "copied with its code fence": {"network.txt": f"```csv\n{OURS}```\n"},
    "lines alone": {"lines.tsv": table("ID\tWKT", lambda i, a, b: f"{i}\t{wkt(a, b)}")},
    "gmns": {"link.csv": LINK_CSV, "node.csv": NODE_CSV, "lane.csv": "lane_id,link_id\n1,01\n"},
    "gmns with shared lines": {
        "link.csv": table(
            "link_id,from_node_id,to_node_id,geometry_id,dir_flag",
            lambda i, a, b: f"{i},{a},{b},{min(a, b)}{max(a, b)},{1 if a < b else -1}",
        ),
        "geometry.csv": "geometry_id,geometry\n"
        + "".join(f'{a}{b},"{wkt(a, b)}"\n' for a, b in ("12", "23", "24")),
    },
    "geojson": {
        "a.geojson": collection(
            *(feature([NODES[a], NODES[b]], link_id=i, lanes=float("nan")) for i, (a, b) in LINKS.items())
        )
    },
    "geojson with heights and parts": {
        "a.json": collection(
            *(
                {"id": i} | feature([[(*NODES[a], 5), (*NODES[b], 6)]], "MultiLineString")
                for i, (a, b) in LINKS.items()
            ),
            indent=2,
        )
    },
    "graphml": {"a.graphml": graphml((a, b, {"link_id": i}) for i, (a, b) in LINKS.items())},
    "tmc": {
        "TMC_Identification.csv": table(
            "\ufefftmc,road_order,start_longitude,start_latitude,end_longitude,end_latitude",
            lambda i, a, b: ",".join(map(str, (i, 9 - int(i), *NODES[a], *NODES[b]))),
        )
    },
}


@pytest.fixture
def read(tmp_path):
    def read(files, **settings):
        files = {"network.csv": files} if isinstance(files, str) else files
        for name, text in files.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        return read_network(tmp_path / next(iter(files)), InputSettings(**settings))

    return read


@pytest.mark.parametrize("files", FORMATS.values(), ids=FORMATS)
def test_every_format_gives_the_same_network_as_file_folder_and_archive(
    read, tmp_path, tmp_path_factory, files
):
    network = read(files)
    assert network.notices == []
    assert {i: network.incoming(i) for i in network.segment_ids} == INCOMING
    assert {i: network.coordinates(i) for i in LINKS} == {
        i: [NODES[a], NODES[b]] for i, (a, b) in LINKS.items()
    }
    assert network.length_m("01") == pytest.approx(734, abs=1)
    archive = shutil.make_archive(tmp_path_factory.mktemp("zip") / "network", "zip", tmp_path)
    assert described(read_network(tmp_path)) == described(read_network(archive)) == described(network)


def test_geoparquet(read, tmp_path):
    lines = [shapely.from_wkt(wkt(a, b)).wkb for a, b in LINKS.values()]
    pl.DataFrame({"segment_id": list(LINKS), "geometry": lines}).write_parquet(tmp_path / "a.parquet")
    assert described(read_network(tmp_path / "a.parquet")) == described(read(OURS))


def test_an_upstream_table_has_only_the_turns_that_it_lists(read):
    network = read("segment_id,upstream_id\nA,B\nA,C\nA,C\nD,C\nB,A\nC,NA\nE,A; D\n7,\nF,7.0\n")
    assert {i: network.incoming(i) for i in network.segment_ids} == {
        **dict.fromkeys("7BC", ()),
        **dict.fromkeys("AD", ("C",)),
        "E": ("A", "D"),
        "F": ("7",),
    }
    assert network.opposes("A", "B")


def test_osmnx_ids_names_and_shared_lines(read):
    bent = "LINESTRING (9.1 48.7, 9.105 48.701, 9.11 48.7)"
    edges = [
        ("1", "2", {"length": 750.5, "name": "['Elm St', &quot;O'Hare&quot;]"}),
        ("2", "1", {"geometry": bent}),
    ]
    network = read({"a.graphml": graphml(edges)})
    assert (network.length_m("1-2-0"), network.name("1-2-0")) == (750.5, "Elm St")
    assert network.coordinates("2-1-0") == [(9.11, 48.7), (9.105, 48.701), (9.1, 48.7)]


def test_osmnx_edges_as_geojson_have_the_ids_of_its_graphml(read):
    edge = feature([NODES["1"], NODES["2"]], u=1, v=2, key=0, osmid=[7, 8], length=750.5)
    assert read({"edges.geojson": collection(edge)}).length_m("1-2-0") == 750.5


def test_an_undirected_osmnx_graph_keeps_its_one_way_streets(read):
    edges = [("1", "2", {"oneway": True, "from": 2, "to": 1}), ("2", "3", {"oneway": False})]
    network = read({"a.graphml": graphml(edges, default="undirected")})
    assert list(network.segment_ids) == ["2-1-0", "2-3-0", "2-3-0:reverse"]
    assert network.incoming("2-1-0") == ("2-3-0:reverse",)


def test_gmns_units_undirected_links_and_footpaths(read):
    links = "link_id,from_node_id,to_node_id,directed,length,allowed_uses\n"
    links += '1,1,2,false,0.5,ALL\n2,2,3,true,1,\n3,4,2,true,1,"WALK, BIKE"\n'
    network = read({"link.csv": links, "node.csv": NODE_CSV, "config.csv": "long_length,crs\nmiles,4326\n"})
    assert {i: network.length_m(i) for i in network.segment_ids} == {
        "1": 804.672,
        "1:reverse": 804.672,
        "2": 1609.344,
    }
    assert network.coordinates("1:reverse") == [NODES["2"], NODES["1"]]


def test_oneway_tags_of_lines(read):
    a, b, c = NODES["1"], NODES["2"], NODES["3"]
    lines = [
        feature([a, b], id=1, oneway=False),
        feature([b, a], id=2, oneway=False),
        feature([c, b], id=3, oneway=-1),
    ]
    network = read({"a.geojson": collection(*lines)})
    assert {i: network.incoming(i) for i in network.segment_ids} == {"1": (), "2": (), "3": ("1",)}


def test_a_length_without_a_unit_is_not_guessed(read):
    text = "segment_id,from_node,to_node,length\na,1,2,1.5\n"
    assert read(text).length_m("a") is None
    assert "--column length_UNIT=length" in read(text).notices[0]
    assert read(text, column=["length_km=length"]).length_m("a") == 1500


@pytest.mark.parametrize(
    ("cells", "lengths"),
    [
        (("1,234", "20"), [None, 20]),
        (("1,234", "20,5"), [1.234, 20.5]),
        (("1.234", "20,5"), [1234, 20.5]),
        (("1,234", "20.5"), [1234, 20.5]),
        (("1.234,5", "1,234.5"), [1234.5, 1234.5]),
        (("-5", "long"), [None, None]),
    ],
)
def test_doubtful_lengths_are_left_out_with_a_notice(read, cells, lengths):
    network = read("segment_id;from_node;to_node;length_m\na;1;2;{}\nb;2;3;{}\n".format(*cells))
    assert [network.length_m(i) for i in "ab"] == lengths
    assert any("line 2" in notice for notice in network.notices) == (None in lengths)


def test_lines_join_within_the_join_distance(read):
    lines = {
        "a.geojson": collection(
            feature([(0, 0), (0.01, 0)], id="a"), feature([(0.01004, 0), (0.02, 0)], id="b")
        )
    }
    assert read(lines).incoming("b") == ()
    assert read(lines, join_distance_m=5).incoming("b") == ("a",)


def test_the_latest_release_of_a_tmc_counts(read):
    header = (
        "tmc,road,direction,intersection,start_longitude,start_latitude,end_longitude,end_latitude,miles,"
    )
    rows = [
        "a,I-5,NORTHBOUND,ELM,0,0,0,1,2,2024-01-01 10:00:00-05:00",
        "a,I-5,NORTHBOUND,,0,0,0,2,3,2023-12-31",
    ]
    for ordered in (rows, rows[::-1]):
        network = read("\n".join([header + "active_start_date", *ordered]))
        assert described(network) == {"a": ((), 3218.688, "I-5 northbound at ELM", [(0, 0), (0, 1)])}


def test_versions_of_a_link_show_that_two_nodes_are_one(read):
    nodes = NODE_CSV + "2b,9.1100001,48.7\n"
    rows = ["a,1,2", "a,1,2b", "b,2b,3", "c,2,4"]
    for ordered in (rows, rows[::-1]):
        network = read(
            {"link.csv": "\n".join(["link_id,from_node_id,to_node_id", *ordered]), "node.csv": nodes}
        )
        assert network.incoming("b") == network.incoming("c") == ("a",)
        assert network.coordinates("a") == [NODES["1"], NODES["2"]]


def test_projected_coordinates_are_not_taken_for_degrees(read):
    network = read({"link.csv": LINK_CSV, "node.csv": NODE_CSV.replace(",9.", ",5009.")})
    assert (network.coordinates("01"), network.incoming("02")) == (None, ("01", "03"))
    assert "not longitude and latitude" in network.notices[0]


def test_a_bad_row_or_line_is_named(read):
    network = read(OURS + "05,3,,\n06,3,9,LINE\n")
    assert list(network.segment_ids) == [*LINKS, "06"]
    assert [notice.partition("network.csv")[2] for notice in network.notices] == [
        ' line 7: "LINE" is no LINESTRING and is left out',
        ": skipped 1 of 6 rows",
        " line 6: it has no to_node",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("segment_id,from_node,to_node\n", "has no segments"),
        ("segment_id,upstream_id\n", "has no segments"),
        ("segment_id,begin,finish\na,1,2\n", "--column from_node=COLUMN"),
        ("segment_id,from_node,to_node\na,1,2\na,2,1\n", "lines 2 and 3 give the id a to different segments"),
        (collection(feature([(5e5, 5e6), (6e5, 5e6)], id=1)), "not longitude and latitude"),
        (collection(feature((9, 48), "Point", id=1)), "has areas or points, but no lines"),
        (collection(feature([(0, 0), (1, 1)], ref="A8")), "--column segment_id=COLUMN"),
        (collection(), "is empty"),
        (collection(feature([(0, 0), (1, 1)], id=1))[:-5], "cannot be read"),
        (graphml([("1", "2", {})])[:-5], "cannot be read"),
        (graphml([]), "has no segments"),
        ("<html><body>Sign in</body></html>", "a web page"),
    ],
)
def test_refusals_name_the_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_folder_of_several_networks_is_not_guessed_at(read, tmp_path):
    read({"a.csv": OURS, "b.csv": OURS})
    with pytest.raises(InputError, match="several networks"):
        read_network(tmp_path)


def test_a_published_gmns_network_agrees_with_the_tmc_table_that_it_was_made_from(reference_data):
    folder = reference_data / "data/formats/gmns-arizona"
    gmns, tmc = read_network(folder), read_network(folder / "TMC_Identification.csv")
    assert len(gmns) == 72
    assert [gmns.incoming(i) for i in gmns.segment_ids] == [tmc.incoming(i) for i in tmc.segment_ids]
    assert sum(not gmns.incoming(i) for i in gmns.segment_ids) == 2


def test_a_published_ritis_corridor_is_one_chain_in_each_direction(reference_data):
    network = read_network(reference_data / "data/formats/ritis-chicago")
    for last, direction in (("107-13365", "westbound"), ("107P13371", "eastbound")):
        [path] = network.upstream_paths(last, 20, 9)
        assert [direction in network.name(i) for i in path] == [True] * 12
