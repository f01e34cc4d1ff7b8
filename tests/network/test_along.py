from monitor.network import Network, Segment
from monitor.network.along import segments_along
from tests.arrival.traffic import motorway, random_traffic


def along(network, metres, downstream=True, start="r0"):
    return {f.segment_id: f.distance_m for f in segments_along(network, start, metres, downstream=downstream)}


def test_outgoing_is_the_reverse_of_incoming():
    network = random_traffic(1).network
    pairs = {(road, ahead) for road in network.segment_ids for ahead in network.outgoing(road)}

    assert pairs == {(behind, road) for road in network.segment_ids for behind in network.incoming(road)}
    assert len(pairs) > len(network)


def test_the_reach_is_the_road_between_and_the_distance_from_middle_to_middle():
    network = motorway(5, 5, length_m=400)

    assert along(network, 900) == {"d1": 400, "d2": 800, "d3": 1200}
    assert along(network, 1, downstream=False) == {"r1": 400}
    assert along(network, 0) == {}


def test_at_a_crossing_the_road_goes_straight_on():
    lines = {"r0": "0 0, 0.01 0", "on": "0.01 0, 0.02 0.001", "left": "0.01 0, 0.01 0.01"}
    network = Network.from_segments(
        Segment(
            road, "a" if road == "r0" else "b", "b" if road == "r0" else road, geometry=f"LINESTRING ({line})"
        )
        for road, line in lines.items()
    )

    assert list(along(network, 1000)) == ["on"]


def test_a_ring_ends_where_it_began_and_a_grid_without_clues_is_bounded():
    ring = Network.from_segments(Segment(f"r{i}", f"n{i}", f"n{(i + 1) % 4}", 100) for i in range(4))

    assert list(along(ring, 10_000)) == ["r1", "r2", "r3"]
    assert len(along(random_traffic(1).network, 10_000)) == 24
