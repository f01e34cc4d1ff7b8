"""Speeds of 0 that come straight to the topic are judged as the reader of files judges them."""

import json

import numpy as np
import pytest

from monitor import recording
from monitor.history import Dataset, SpeedHistory, load_dataset
from monitor.settings.inputs import InputSettings
from tests.streaming.rig import ROADS, Rig, corridor
from tests.traffic import START, analyzed, assert_published


def with_zeros(traffic, spans):
    """`spans` has the minutes in which each road reads 0."""
    speeds = traffic.speeds.read(ROADS, START, 400)
    for row, span in zip(speeds, spans, strict=True):
        row[span] = 0
    return Dataset(SpeedHistory.from_matrix(ROADS, START, speeds), traffic.accidents, traffic.network)


@pytest.mark.parametrize(
    ("lasting", "zeros", "phases"),
    [
        pytest.param(0, [np.s_[48:90]] * 4, {"unknown"}, id="at the report"),
        pytest.param(0, [np.s_[5:60]] * 4, {"unknown"}, id="from before the window"),
        pytest.param(
            0, [np.s_[50 + 3 * hop : 300] for hop in range(4)], {"queued", "cleared"}, id="a standstill"
        ),
        pytest.param(300, [np.s_[100:250]] * 4, {"queued", "unknown", "cleared"}, id="in a long queue"),
    ],
)
def test_an_outage_is_no_queue_and_a_standstill_no_outage(redis_server, tmp_path, lasting, zeros, phases):
    rig = Rig(redis_server, partitions=2).start()
    rig.traffic = with_zeros(corridor(accidents_at=(50,), lasting=lasting, share=0.3), zeros)
    rig.report(rig.traffic.accidents[0])
    for start, stop in [(0, 55), (55, 56), (56, 200), (200, 400)]:
        for partition in range(2):
            rig.minutes(start, stop, ROADS[partition::2], partition, as_batches=True)
        rig.settle()
        if stop == 200:
            rig.wipe()
    rig.mark(400)
    rig.settle()

    recording.write_speeds(tmp_path, rig.traffic.speeds.minutes())
    from_files = load_dataset([tmp_path / recording.SPEEDS_FILE], [], None, InputSettings()).speeds
    expected = analyzed(Dataset(from_files, rig.traffic.accidents, rig.traffic.network), rig.settings)
    assert_published(rig.transport, rig.topics, expected)
    assert {json.loads(state)["state"] for state in expected.states["at-50"]} - {
        "no_queue",
        "closed",
    } == phases
