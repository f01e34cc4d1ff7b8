"""Station lists, GIS files, and the tables that used to be misread."""

import json
import random
import zipfile

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely

from monitor.errors import InputError
from tests.history.files import accidents_in, network_in, saved

STATIONS = [
    *(f"n{n},I-5,N,{10 + n},ML,{45 + n * 0.0145},-122" for n in range(3)),
    *(f"s{n},I-5,Southbound,{10 + n},ML,{45 + n * 0.0145},-122.0003" for n in range(3)),
    "ramp,I-5,N,10.5,OR,45.007,-122",
    "far,I-5,N,30,ML,45.29,-122",
    "other,SR-5,N,11.2,ML,46,-121",
]


def stations(folder, rows=STATIONS):
    return network_in(folder, "\n".join(["station_id,route,dir,milepost,type,lat,lon", *rows]))


def test_stations_are_chained_along_their_traffic(tmp_path):
    network, notices = stations(tmp_path, random.Random(1).sample(STATIONS, len(STATIONS)))
    assert network.upstream_paths("n2", 9, 9) == [("n2", "n1", "n0")]
    assert network.upstream_paths("s0", 9, 9) == [("s0", "s1", "s2")]
    assert network.incoming("far") == network.incoming("ramp") == network.outgoing("ramp") == ()
    assert (network.length_m("n1"), network.name("s1")) == (1609.3, "I-5 southbound")
    assert network.coordinates("n1") == [(-122, 45.00725), (-122, 45.0145), (-122, 45.02175)]
    assert network.opposes("n1", "s1")
    assert len(notices) == 2


@pytest.mark.parametrize("typed", ["North.", "N.B.", "\uff2e"])
def test_a_direction_that_is_typed_otherwise_stays_on_its_carriageway(tmp_path, typed):
    network, _ = stations(tmp_path, [STATIONS[0], STATIONS[1].replace(",N,", f",{typed},"), STATIONS[2]])
    assert network.upstream_paths("n2", 9, 9) == [("n2", "n1", "n0")]
    accidents, _ = accidents_in(tmp_path, f"time,lat,lon,direction\n2025-03-04T08:00Z,45,-122,{typed}\n")
    assert accidents[0].bearing == 0


def test_coordinates_show_mileposts_that_run_the_other_way(tmp_path):
    network, _ = stations(tmp_path, [f"n{n},A7,N,{20 - n},ML,{45 + n * 0.0145},9" for n in range(3)])
    assert network.upstream_paths("n2", 9, 9) == [("n2", "n1", "n0")]


@pytest.mark.parametrize(("rising", "falling"), [("+", "-"), ("P", "N"), ("increasing", "decreasing")])
def test_directions_by_milepost(tmp_path, rising, falling):
    rows = [f"{i}{km},A1,{way},{km}" for i, way in (("u", rising), ("d", falling)) for km in (1, 2)]
    network, _ = network_in(tmp_path, "\n".join(["id,road,direction,km", *rows]))
    assert (network.incoming("u2"), network.incoming("d1"), network.length_m("u1")) == (
        ("u1",),
        ("d2",),
        1000,
    )


def test_an_order_that_cannot_be_known_is_refused(tmp_path):
    with pytest.raises(InputError, match="neither N, S, E or W"):
        network_in(tmp_path, "id,route,direction,km\n1,A1,Hamburg,1\n2,A1,Hamburg,2\n")
    with pytest.raises(InputError, match="no direction column"):
        network_in(tmp_path, "id,route,km\n1,A1,1\n2,A1,2\n")


def test_accidents_are_placed_by_milepost(tmp_path):
    places = {
        "I-5,NB,10.6,,": "n1",
        "I5-S,,10.4,,": "s0",
        "I-5,N,20,,": "I-5 N 20",
        "I-5,,11,,": "I-5 11",
        "5,N,11,,": "5 N 11",
        "5,S,11,,": "s1",
        "I-5,N,12,45,-122": None,
    }
    rows = "".join(f"{n},2025-03-04T08:00Z,{place}\n" for n, place in enumerate(places))
    accidents, _ = accidents_in(
        tmp_path, f"id,time,Route,Dir,Mile Marker,lat,lon\n{rows}", stations(tmp_path)[0]
    )
    assert [accident.segment_id for accident in accidents] == list(places.values())


def test_links_with_a_range_of_mileposts_place_accidents_too(tmp_path):
    network, _ = network_in(
        tmp_path, "id,from,to,route,dir,begin_mp,end_mp\nA,1,2,I-5,S,9,4\nB,2,3,I-5,S,4,3\n"
    )
    [accident], _ = accidents_in(tmp_path, "id,time,route,dir,mp\n1,2025-03-04T08:00Z,I-5,S,4.1\n", network)
    assert accident.segment_id == "A"


@pytest.mark.parametrize(
    ("text", "is_road"),
    [
        ("id,upstream\n11,0\n12,11\n", False),
        ("id,upstream,name\n1,0,a\n2,1,b\n", False),
        ("id,upstream\n11.0,0.0\n12.0,11.0\n", False),
        ("id,upstream\n0,\n12,0\n", True),
        ("id,upstream\n1,0\n2,1\n", True),
    ],
)
def test_an_upstream_of_zero(tmp_path, text, is_road):
    assert any(float(id_) == 0 for id_ in network_in(tmp_path, text)[0].segment_ids) == is_road


def test_a_route_from_a_column_of_floats(tmp_path):
    rows = [f"{route}-{km},{route},+,{km}" for route in (9, 90) for km in (1, 2)]
    network, _ = network_in(tmp_path, "\n".join(["id,road,direction,km", *rows]))
    accidents, _ = accidents_in(tmp_path, "time,road,direction,km\n2025-03-04T08:00Z,9.0,+,2\n", network)
    assert accidents[0].segment_id == "9-2"


@pytest.mark.parametrize(
    ("column", "length", "metres", "said"),
    [
        ("length_mi", 3700, 1127.76, "read as feet"),
        ("length_m", 0.7, 1126.541, "read as miles"),
        ("length_km", 1120, 1120, "read as metres"),
        ("length_m", 111_000, 1112, "measured along the lines"),
        ("length_m", 20, 20, "check their unit"),
        ("length_m", 1500, 1500, ""),
    ],
)
def test_lengths_are_checked_against_the_lines(tmp_path, column, length, metres, said):
    network, notices = network_in(
        tmp_path, f'id,from,to,{column},wkt\nA,1,2,{length},"LINESTRING (9 50, 9 50.01)"'
    )
    assert network.length_m("A") == pytest.approx(metres, abs=0.1)
    assert [said in notice for notice in notices] == [True] * bool(said)


@pytest.mark.parametrize(
    ("rows", "added"),
    [
        ("A,1,2,0,500", {"A"}),
        ("A,1,2,0,500\nB,2,1,0,505", set()),
        ("A,1,2,0,500\nB,2,1,0,900", {"A", "B"}),
        ("A,1,2,0,500\nB,2,1,1,500", {"A"}),
        ("A,1,2,B,500\nB,2,3,F,500", {"A"}),
    ],
)
def test_two_way_rows_with_nodes(tmp_path, rows, added):
    network, _ = network_in(tmp_path, f"id,from,to,ONEWAY,length_m\n{rows}\n")
    assert {i.removesuffix(":reverse") for i in network.segment_ids if ":" in i} == added


def test_a_row_against_its_traffic_is_turned(tmp_path):
    rows = 'A,1,2,-1,"LINESTRING (9 50, 9 51)"\nB,1,0,yes,"LINESTRING (9 50, 9 49)"'
    network, _ = network_in(tmp_path, f"id,from,to,oneway,wkt\n{rows}\n")
    assert (network.incoming("B"), network.coordinates("A")) == (("A",), [(9, 51), (9, 50)])


LINES = [[(9, 50), (9.01, 50)], [(9.01, 50), (9.02, 50.01)]]
_TO_UTM = pyproj.Transformer.from_crs(4326, 25832, always_xy=True)
PROJECTED = [shapely.LineString([_TO_UTM.transform(*point) for point in line]) for line in LINES]


def write_layer(path, shapes=PROJECTED, crs="EPSG:25832", layer=None):
    cells = [np.array([1, 2]), np.array(["Königsallee", None], object)]
    kind = shapes[0].geom_type
    pyogrio.raw.write(
        path, shapely.to_wkb(shapes), cells, ["LINK_ID", "NAME"], geometry_type=kind, crs=crs, layer=layer
    )
    return path


def assert_is_the_road(network):
    assert network.incoming("2") == ("1",)
    assert np.allclose([network.coordinates(i) for i in "12"], LINES, rtol=0, atol=1e-7)


@pytest.mark.parametrize("form", ["shp", "folder", "zip", "gpkg"])
def test_gis_files(tmp_path, form):
    (folder := tmp_path / "a!b").mkdir()
    path = write_layer(tmp_path / f"roads.{'gpkg' if form == 'gpkg' else 'shp'}", layer="roads")
    if form == "gpkg":
        write_layer(path, [shapely.Point(1, 2)] * 2, layer="nodes")
    for part in tmp_path.glob("roads.*"):
        part.rename(folder / part.name.upper())
    path = folder if form == "folder" else folder / path.name.upper()
    if form == "zip":
        with zipfile.ZipFile(path := tmp_path / "download.zip", "w") as archive:
            for part in folder.iterdir():
                archive.write(part, f"data/{part.name}")
    network, _ = network_in(tmp_path, path)
    assert_is_the_road(network)
    assert network.name("1") == "Königsallee"


def test_a_shapefile_that_lacks_a_part(tmp_path):
    path = write_layer(tmp_path / "roads.shp")
    path.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match="--crs"):
        network_in(tmp_path, path)
    assert_is_the_road(network_in(tmp_path, path, crs="25832")[0])
    with pytest.raises(InputError, match=r"give its \.shp file"):
        network_in(tmp_path, path.with_suffix(".dbf"))
    path.with_suffix(".dbf").unlink()
    with pytest.raises(InputError, match=r"whose \.dbf file must lie beside it"):
        network_in(tmp_path, path)


def test_accidents_in_a_gis_file(tmp_path):
    point = shapely.to_wkb([shapely.Point(_TO_UTM.transform(9, 50))])
    cells = [np.array(["2025-03-04T08:00:00Z"], object)]
    pyogrio.raw.write(
        path := tmp_path / "crashes.gpkg", point, cells, ["time"], geometry_type="Point", crs="EPSG:25832"
    )
    [accident], _ = accidents_in(tmp_path, path)
    assert (accident.longitude, accident.latitude) == pytest.approx((9, 50))


@pytest.mark.parametrize("form", ["geojson", "ewkt", "gmns"])
def test_a_stated_projection_is_converted(tmp_path, form):
    if form == "geojson":
        features = [{"id": n, "geometry": line.__geo_interface__} for n, line in enumerate(PROJECTED, 1)]
        crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}
        content = json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})
    else:
        prefix = "SRID=25832;" * (form == "ewkt")
        rows = "".join(f'{n},{n},{n + 1},"{prefix}{line.wkt}"\n' for n, line in enumerate(PROJECTED, 1))
        content = f"link_id,from_node_id,to_node_id,geometry\n{rows}"
    if form == "gmns":
        saved(tmp_path, "dataset_name,crs\ntown,25832\n", "config.csv")
    assert_is_the_road(network_in(tmp_path, content)[0])
