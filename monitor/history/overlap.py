"""Says so when speeds, accidents and network are not about the same roads or the same time."""

import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np

from monitor.errors import InputError
from monitor.history.speed_history import SpeedHistory
from monitor.messages.accident import Accident, latest_versions
from monitor.minutes import time_of
from monitor.network import Network
from monitor.network.coverage import unmeasured_notices

_MARGIN_DEGREES = 0.02
_DETECTORS_HINT = "; if the speeds are by detector, map those with --detectors"


def check_overlap(speeds: SpeedHistory, reports: Sequence[Accident], network: Network | None) -> list[str]:
    """Notices, or an error if no speed belongs to the network. An accident always gets its result."""
    accidents = latest_versions(reports)
    notices = list(_times(speeds, accidents))
    if network is None:
        with_speeds = set(speeds.segment_ids)
        silent = [a for a in accidents if a.segment_id is not None and a.segment_id not in with_speeds]
        if silent:
            notices.append(
                f"{_share(silent, accidents)} on a segment without speeds, such as {silent[0].segment_id}"
            )
        return notices
    unmeasured = unmeasured_notices(network, speeds.segment_ids)
    return [*_segments(speeds, network), *unmeasured, *_places(accidents, network), *notices]


def _share(some: Sequence[Accident], accidents: Sequence[Accident]) -> str:
    if len(some) == len(accidents):
        return "the accident is" if len(some) == 1 else f"all {len(some):,} accidents are"
    return f"{len(some):,} of {len(accidents):,} accidents {'is' if len(some) == 1 else 'are'}"


def _segments(speeds: SpeedHistory, network: Network) -> Iterator[str]:
    strangers = [segment_id for segment_id in speeds.segment_ids if segment_id not in network]
    if len(strangers) == len(speeds.segment_ids):
        raise InputError(
            f"the segment ids do not overlap: the speeds have {', '.join(strangers[:3])}, the network has "
            f"{', '.join(network.segment_ids[:3])}{_spelling_hint(strangers, network) or _DETECTORS_HINT}"
        )
    if strangers:
        yield (
            f"the network lacks {len(strangers):,} of the {len(speeds.segment_ids):,} segments with speeds, "
            f"such as {strangers[0]}{_spelling_hint(strangers, network)}"
        )


def _spelling_hint(strangers: Sequence[str], network: Network) -> str:
    def loosely(segment_id: str) -> str:
        return unicodedata.normalize("NFKC", segment_id).casefold().removesuffix(".0").lstrip("0")

    sought = {loosely(segment_id): segment_id for segment_id in strangers}
    twin = next((segment_id for segment_id in network.segment_ids if loosely(segment_id) in sought), None)
    return "" if twin is None else f"; ids are text, so {sought[loosely(twin)]} is not {twin}"


def _places(accidents: Sequence[Accident], network: Network) -> Iterator[str]:
    unplaced = [accident for accident in accidents if accident.segment_id not in network]
    if unknown := [accident for accident in unplaced if accident.longitude is None]:
        ids = [str(accident.segment_id) for accident in unknown]
        hint = _spelling_hint(ids, network)
        yield f"{_share(unknown, accidents)} on a segment that the network lacks, such as {ids[0]}{hint}"
    by_point = [accident for accident in unplaced if accident.longitude is not None]
    if by_point and not network.shapes:
        yield f"{_share(by_point, accidents)} placed by coordinates, but the network has no geometry"
    elif by_point:
        low, high = network.shapes.points.min(axis=0), network.shapes.points.max(axis=0)
        points = np.array([(accident.longitude, accident.latitude) for accident in by_point])
        beyond = ((points < low - _MARGIN_DEGREES) | (points > high + _MARGIN_DEGREES)).any(axis=1)
        if outside := [accident for accident, is_beyond in zip(by_point, beyond, strict=True) if is_beyond]:
            yield (
                f"{_share(outside, accidents)} outside the network, such as {outside[0].event_id} at "
                f"longitude {outside[0].longitude}, latitude {outside[0].latitude}; the network spans "
                f"longitude {low[0]:.2f} to {high[0]:.2f}, latitude {low[1]:.2f} to {high[1]:.2f}"
            )


def _times(speeds: SpeedHistory, accidents: Sequence[Accident]) -> Iterator[str]:
    outside = [a for a in accidents if not speeds.first_minute <= a.minute <= speeds.last_minute]
    if not outside:
        return
    first, last, example = (
        f"{time_of(minute):%Y-%m-%d %H:%M}"
        for minute in (speeds.first_minute, speeds.last_minute, outside[0].minute)
    )
    notice = (
        f"{_share(outside, accidents)} outside the time of the speeds ({first} to {last} UTC), "
        f"such as {outside[0].event_id} at {example} UTC"
    )
    if len(outside) == len(accidents):
        notice = f"the times do not overlap: {notice}; check --timezone and --date-order"
    yield notice
