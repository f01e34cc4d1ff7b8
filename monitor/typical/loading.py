"""Reads the typical speeds that the settings name, and says how well they fit the network."""

from monitor.history import SpeedHistory
from monitor.network import Network
from monitor.settings.typical import TypicalSettings
from monitor.typical.speeds import TypicalSpeeds
from monitor.typical.storage import read_typical

_DAYS_WORTH_LEARNING = 5


def load_typical(
    settings: TypicalSettings, network: Network | None
) -> tuple[TypicalSpeeds | None, list[str]]:
    """The speeds, or None without a file, and notices."""
    if settings.typical is None:
        return None, []
    typical = read_typical(settings.typical)
    lacking = [id_ for id_ in network.segment_ids if id_ not in typical] if network else []
    if not (network and lacking):
        return typical, []
    return typical, [
        f"{settings.typical} lacks {len(lacking):,} of the network's {len(network):,} segments, such as "
        f"{lacking[0]}; they are analyzed without typical speeds"
    ]


def suggest_typical(speeds: SpeedHistory) -> list[str]:
    """A notice if typical speeds could be learned from these."""
    if (days := speeds.days()) < _DAYS_WORTH_LEARNING:
        return []
    return [
        f"These speeds cover {days:,} days. Learn them with `spillback typical` and pass --typical: "
        "the daily jam is then named as such, and less often taken for an accident's queue."
    ]
