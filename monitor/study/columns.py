"""Reads two columns of a table as a pair of series."""

from pathlib import Path

import numpy as np

from monitor.errors import InputError
from monitor.settings.inputs import InputSettings
from monitor.speeds import Speeds
from monitor.tabular.bad_rows import LINE, quoted
from monitor.tabular.cells.values import as_numbers
from monitor.tabular.containers.sources import find_sources
from monitor.tabular.formats.detection import open_tables
from monitor.tabular.reading import Reading


def read_pair(path: Path, source: str, target: str) -> tuple[Speeds, Speeds, list[str]]:
    """The two named columns, and notices. Each row is a minute; an empty or malformed one is missing."""
    reading = Reading(InputSettings())
    sources = find_sources(path)
    if len(sources) != 1:
        raise InputError(f"{path} holds {len(sources)} files; name the one with the two columns")
    tables = open_tables(sources[0], reading)
    if not tables:
        raise InputError(f"{path} holds no table")
    table = next((table for table in tables if table.named(source) and table.named(target)), tables[0])
    wanted = {"source": table.named(source), "target": table.named(target)}
    for role, name in ("source", source), ("target", target):
        if wanted[role] is None:
            raise table.unfit(f"has no column {name}", f"name one with --{role} COLUMN")
    bad = table.bad_rows()
    rows = table.all_rows(wanted, bad)
    bad.report()
    if not len(rows):
        raise InputError(f"{table} has no values in the columns {source} and {target}")
    lines = rows[LINE].to_numpy()
    pair = np.full((2, lines[-1] - lines[0] + 1), np.nan)
    for series, role in zip(pair, wanted, strict=True):
        numbers = as_numbers(rows[role])
        if len(faulty := rows.filter(~numbers.is_finite())):
            raise InputError(
                f"{table} {table.place} {faulty[LINE][0]}: {quoted(faulty[role][0])} is no number"
            )
        series[lines - lines[0]] = numbers.to_numpy()
    return pair[0], pair[1], reading.notices()
