"""Measured and elaborated speeds, each with the flow and the occupancy of its lane."""

from bisect import bisect
from collections.abc import Iterator, Sequence

import polars as pl

from monitor.tabular.formats.nested import Record
from monitor.tabular.formats.xml_stream import Element, name_of
from monitor.tabular.layout import Layout, number
from monitor.tabular.publishers.datex.elements import TRUE, first, text_of, time_of

PUBLICATIONS = ("MeasuredDataPublication", "ElaboratedDataPublication")
TAGS = ("siteMeasurements", "elaboratedData", "physicalQuantity")
KEYS = ("segment_id", "timestamp", "speed_kmh", "volume", "occupancy", "inputs", "dataError")
LAYOUT = Layout(
    "DATEX II",
    holds="speeds",
    unmeasured={
        "the publisher marks as faulty": pl.col("dataError").is_in(TRUE),
        "rest on no vehicle": number("inputs") == 0,
    },
)


def rows_of(site: Element) -> Iterator[Record]:
    """A row for each lane and class of vehicle."""
    reference = first(site, "measurementSiteReference", "predefinedLocationReference")
    if reference is None or text_of(site, "forecast") in TRUE:
        return
    time = time_of(site, "measurementTimeDefault") or _time_of_the_payload(site)
    has_own_times = first(site, "measurementOrCalculationTime") is not None
    speeds = list(site.iter("{*}averageVehicleSpeed"))
    inputs = [speed.get("numberOfInputValuesUsed") for speed in speeds]
    flows = _by_lane(site, "vehicleFlow", "vehicleFlowRate") if None in inputs else []
    volumes = flows if any(flow is not None for flow in flows) else inputs
    occupancies = _by_lane(site, "occupancy", "percentage") or [None] * len(speeds)
    for speed, used, volume, occupancy in zip(speeds, inputs, volumes, occupancies, strict=True):
        values = {name_of(child): child.text for child in speed}
        own_time = has_own_times and time_of(speed.getparent(), "measurementOrCalculationTime")
        yield {
            "segment_id": reference.get("id") or reference.text,
            "timestamp": own_time or time,
            "speed_kmh": values.get("speed"),
            "volume": volume,
            "occupancy": occupancy,
            "inputs": used,
            "dataError": values.get("dataError"),
        }


def _time_of_the_payload(site: Element) -> str | None:
    # It comes before the records, of which there can be thousands.
    for child in site.getparent():
        if name_of(child) == "timeDefault":
            return time_of(child, "timeDefault")
        if name_of(child) in TAGS:
            break
    return None


def _by_lane(site: Element, quantity: str, value: str) -> list[float | None]:
    """The sum of a quantity for each of the site's speeds, or nothing if the site does not give it."""
    if first(site, quantity) is None:
        return []
    in_order = list(site.iter("{*}averageVehicleSpeed", f"{{*}}{quantity}"))
    speeds_at = [at for at, element in enumerate(in_order) if name_of(element) != quantity]
    others_at = [at for at, element in enumerate(in_order) if name_of(element) == quantity]
    sums: list[float | None] = [None] * len(speeds_at)
    for at, lane in zip(others_at, _lanes_of(others_at, speeds_at), strict=False):
        if (amount := _amount(in_order[at], value)) is not None:
            sums[lane] = (sums[lane] or 0) + amount
    return sums


def _lanes_of(others_at: Sequence[int], speeds_at: Sequence[int]) -> list[int]:
    """The speed that each other value goes with, by their order; none if that cannot be told.

    Only the site table names the lanes. But each lane has equally many values, such as a flow for each
    class of vehicle, or else its values all follow its speed, or all precede it.
    """
    if not speeds_at or len(others_at) < len(speeds_at):
        return []
    if len(others_at) % len(speeds_at) == 0:
        return [n * len(speeds_at) // len(others_at) for n in range(len(others_at))]
    follow = speeds_at[0] < others_at[0]
    lanes = [bisect(speeds_at, at) - follow for at in others_at]
    return lanes if set(lanes) == set(range(len(speeds_at))) else []


def _amount(quantity: Element, value: str) -> float | None:
    cells = {name_of(child): child.text for child in quantity}
    try:
        amount = float(cells.get(value) or "")
    except ValueError:
        return None
    return amount if amount >= 0 and cells.get("dataError") not in TRUE else None
