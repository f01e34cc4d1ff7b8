"""Measures the time and peak memory of reading a national DATEX II snapshot, and one four times as large."""

import sys
import tempfile
from pathlib import Path

from benchmarks.files import measure

SITES, LANES = 25_000, 5
TARGET_SECONDS, TARGET_MB = 10, 500
# The XML is streamed, so four times as much of it may take only this many times the memory.
TARGET_MEMORY_GROWTH = 1.5

_READ = (
    "import sys; from monitor.history import load_dataset; "
    "from monitor.settings.inputs import InputSettings; "
    "speeds = load_dataset([sys.argv[1]], [], None, InputSettings()).speeds; "
    "sys.exit(len(speeds) != int(sys.argv[2]))"
)
_VALUE = (
    '<measuredValue index="{}"><measuredValue><basicData xsi:type="{}">{}</basicData>'
    "</measuredValue></measuredValue>"
)
_FLOW = "<vehicleFlow><vehicleFlowRate>{}</vehicleFlowRate></vehicleFlow>"
_SPEED = '<averageVehicleSpeed numberOfInputValuesUsed="{}"><speed>{}</speed></averageVehicleSpeed>'


def write_snapshot(path: Path, sites: int) -> None:
    """On one line, as agencies write it."""
    with path.open("w") as file:
        file.write(
            '<d2LogicalModel xmlns="http://datex2.eu/schema/2/2_0" '
            'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">'
            '<payloadPublication xsi:type="MeasuredDataPublication">'
        )
        for site in range(sites):
            file.write(f'<siteMeasurements><measurementSiteReference id="site-{site}" version="1"/>')
            file.write("<measurementTimeDefault>2025-03-04T08:00:00Z</measurementTimeDefault>")
            for lane in range(LANES):
                vehicles = (site + lane) % 20
                file.write(_VALUE.format(2 * lane + 1, "TrafficFlow", _FLOW.format(60 * vehicles)))
                speed = _SPEED.format(vehicles, 60 + site % 50 if vehicles else -1)
                file.write(_VALUE.format(2 * lane + 2, "TrafficSpeed", speed))
            file.write("</siteMeasurements>")
        file.write("</payloadPublication></d2LogicalModel>")


def main() -> int:
    costs = []
    print(f"DATEX II speeds with {LANES} lanes a site, Python's start included")
    with tempfile.TemporaryDirectory() as folder:
        for sites in (SITES, 4 * SITES):
            write_snapshot(path := Path(folder) / "snapshot.xml", sites)
            costs.append(measure("-c", _READ, path, str(sites)))
            print(f"  {sites:7,} sites {path.stat().st_size / 1e6:4.0f} MB {costs[-1]}")
    national, growth = costs[0], costs[1].peak_mb / costs[0].peak_mb
    print(f"  {growth:.2f} times the memory for four times the sites")
    print(f"  target: under {TARGET_SECONDS} s and {TARGET_MB} MB, and at most {TARGET_MEMORY_GROWTH} times")
    met = (
        national.seconds < TARGET_SECONDS and national.peak_mb < TARGET_MB and growth <= TARGET_MEMORY_GROWTH
    )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
