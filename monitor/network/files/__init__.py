"""Network files. Each format is a table of segments; they differ in how the segments are joined."""

from collections.abc import Callable
from pathlib import Path

from monitor.errors import InputError
from monitor.network.files.built import add_built_columns
from monitor.network.files.gmns import is_gmns
from monitor.network.files.joined import read_joined
from monitor.network.files.segments import has_lines, id_columns
from monitor.network.files.stations import read_mileposts, read_stations, unjoined_points
from monitor.network.files.upstream_table import read_upstream_table
from monitor.network.graph import Network
from monitor.tabular.kinds import has_mileposts, readers_for
from monitor.tabular.reading import Reading
from monitor.tabular.table import Table


def read_network_file(path: Path, reading: Reading) -> Network:
    return network_of(network_table(path, reading))


def network_table(path: Path, reading: Reading) -> Table:
    """The table of segments in a file, folder or archive."""
    return _the_one(list(readers_for("network", [path], reading, _checked)), path)


def network_of(table: Table) -> Network:
    network = _reader_of(table)(table)
    network.mileposts = read_mileposts(table, network)
    add_built_columns(network, table)
    return network


def _reader_of(table: Table) -> Callable[[Table], Network]:
    if table.has("from_node") and table.has("to_node"):
        return read_joined
    if table.has("upstream_id"):
        return read_upstream_table
    return read_stations if has_mileposts(table) and not has_lines(table) else read_joined


def _checked(table: Table) -> Table:
    if not (table.has("upstream_id", "geometry", "end_latitude") or has_mileposts(table)):
        if table.has("latitude") and not table.has("from_node", "to_node"):
            raise unjoined_points(table)
        table.need("from_node")
        table.need("to_node")
    id_columns(table)
    return table


def _the_one(tables: list[Table], path: Path) -> Table:
    links = [table for table in tables if table.source.stem == "link" and is_gmns(table)]
    if len(tables) == 1:
        return tables[0]
    # A GIS file or a download may hold the roads' nodes or detectors as well.
    roads = [table for table in tables if table.has("to_node", "upstream_id") or has_lines(table)]
    links = links or roads
    if len(links) == 1:
        links[0].reading.note(path, f"holds several networks; read {links[0]}")
        return links[0]
    raise InputError(f"{path} holds several networks, among them {tables[0]} and {tables[1]}; name one file")
