"""The road graph: upstream paths, locating an accident, and network files."""

from pathlib import Path

from monitor.network.graph import Network, TooManyPathsError, UpstreamRoad
from monitor.network.locating import Candidate, locate
from monitor.network.parts import Segment
from monitor.settings.inputs import InputSettings

__all__ = ["Candidate", "Network", "Segment", "TooManyPathsError", "UpstreamRoad", "locate", "read_network"]


def read_network(path: Path | str, settings: InputSettings | None = None) -> Network:
    """Read a network in any of the formats of docs/networks.md."""
    from monitor.network.files import read_network_file
    from monitor.tabular.reading import Reading

    reading = Reading(settings or InputSettings())
    network = read_network_file(Path(path), reading)
    network.notices = reading.notices()
    return network
