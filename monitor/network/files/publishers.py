"""What the publishers of road maps document about their columns."""

from dataclasses import replace

from monitor.tabular.layout import Layout
from monitor.tabular.table import Column, Table

_LAYOUTS = [
    # Its export of an undirected graph has the nodes in any order as u and v.
    Layout("OSMnx", signs=["u", "v", "key", "from", "to"], fields={"from_node": "from", "to_node": "to"}),
    Layout(
        "Korea's standard node-link",
        signs=["LINK_ID", "F_NODE", "T_NODE", "MAX_SPD"],
        fields={"length_m": "LENGTH"},
    ),
    Layout("Geofabrik", signs=["osm_id", "oneway"], fields={"segment_id": "osm_id"}),
]
# INRIX XD's, in full and as a shapefile cuts them to ten letters.
_STATED_JOINS = {"previous": ("PreviousXDSegID", "PreviousXD"), "next": ("NextXDSegID", "NextXDSegI")}


def with_publisher(table: Table) -> Table:
    layout = next((layout for layout in _LAYOUTS if all(map(table.named, layout.signs))), None)
    if (
        layout is None
        or table.layout.publisher
        or ("segment_id" in layout.fields and table.has("segment_id", "id"))
    ):
        return table
    return replace(table, layout=layout)


def stated_join_columns(table: Table) -> dict[str, Column | None]:
    """Those that name the `previous` and the `next` segment of a row."""
    return {side: next(filter(None, map(table.named, names)), None) for side, names in _STATED_JOINS.items()}
