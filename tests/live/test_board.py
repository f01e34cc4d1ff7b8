import json
import time

import pytest

from consumers.subscribers.live import board as board_module
from consumers.subscribers.live.board import Board
from consumers.subscribers.live.features import Box, collection_of, parse_box
from consumers.subscribers.live.following import Follower
from consumers.subscribers.live.metrics import WORST_QUEUES, LiveMetrics
from consumers.transport.memory import MemoryTransport
from consumers.transport.topics import Topics
from monitor.errors import InputError
from tests.live.states import state
from tests.traffic import town


@pytest.fixture
def board():
    return Board(town().network)


def listed(board):
    return [queue.summary.event_id for queue in board.open_queues()]


def test_the_costliest_come_first_and_an_ended_queue_leaves(board):
    for value in (
        state("a", 2),
        state("b", 9),
        state("c", phase="cleared"),
        state("d"),
        state("d", phase="closed"),
    ):
        board.add_state(value)
    assert listed(board) == ["b", "a", "c"]
    assert json.loads(board.history("d"))["queue"]["state"] == "closed"
    board.add_state(state("much later", at=131))
    assert listed(board) == ["much later"]


def test_memory_is_bounded_and_an_overflow_shows(board, monkeypatch):
    monkeypatch.setattr(board_module, "MAX_QUEUE_BYTES", 30_000)
    monkeypatch.setattr(board_module, "MAX_HISTORY_BYTES", 30_000)
    for number in range(100):
        assert board.overflows == (len(listed(board)) < number)
        board.add_state(state(str(number)))
    assert 5 < len(listed(board)) < 20
    assert (board.history("0"), json.loads(board.history("99"))["event_id"]) == (None, "99")


def test_a_box_picks_roads_not_whole_queues(board):
    board.add_state(state("a"))
    board.add_state(state("unknown road", segment_id="nowhere"))
    (x, y), _ = town().network.coordinates("kestrel-e5")

    def roads(box):
        features = json.loads(b"[%b]" % b",".join(collection_of(board.open_queues(), box)[0]))
        return sorted((f["properties"]["segment_id"], f["geometry"] is not None) for f in features)

    assert roads(None) == [("kestrel-e5", True)] * 2 + [("kestrel-e6", True), ("nowhere", False)]
    assert roads(Box(x - 0.001, y - 0.001, x + 0.001, y + 0.001)) == [("kestrel-e5", True)] * 2
    assert (roads(Box(170, 0, -170, 60)), len(roads(Box(170, 0, -20, 60)))) == ([], 3)


@pytest.mark.parametrize("text", ["", "1,2,3", "a,b,c,d", "0,9,1,8", "0,0,1,nan", "1,2,3,4,5"])
def test_a_box_that_cannot_be_read(text):
    with pytest.raises(InputError, match="west,south,east,north"):
        parse_box(text)


def test_only_the_worst_queues_have_series(board):
    metrics = LiveMetrics()
    for number in range(3 * WORST_QUEUES):
        board.add_state(state(f'"{number}\n', number))
        metrics.scrape(board.open_queues(), is_stale=False)
    [costs] = (family for family in metrics.registry.collect() if family.name.endswith("extra_minutes"))
    assert sorted(sample.value for sample in costs.samples) == [*range(2 * WORST_QUEUES, 3 * WORST_QUEUES)]


def test_each_kind_of_silence_is_named(monkeypatch):
    transport, topics, ahead = MemoryTransport(), Topics("traffic"), 0
    for clock in (time.time, time.monotonic):
        monkeypatch.setattr(time, clock.__name__, lambda clock=clock: clock() + ahead)
    topics.create_missing(transport, 1)
    follower = Follower(town().network, topics, 600)
    following = follower.follow(transport)

    def after(seconds, speeds_read=None, polls=True):
        nonlocal ahead
        ahead += seconds
        if speeds_read:
            transport.commits[topics.speeds, topics.speed_group][0] = speeds_read
        if polls:
            next(following)
        return follower.staleness(has_open_accidents=True)

    for value in (b"not JSON", state("a")):
        transport.send(topics.queues, value[:1], value)
    assert after(0) == "The service has not read any speeds yet."
    assert after(300, speeds_read=1) is None
    assert after(400, speeds_read=2) == "No queue has been renewed for 12 minutes."
    assert after(900) == "The service has read no speeds for 15 minutes."
    assert after(20, polls=False) == "Kafka does not answer."
    assert (follower.unreadable, listed(follower.board)) == (1, ["a"])
