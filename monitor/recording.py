"""Writes speeds, accidents and networks in the project's own file formats."""

import csv
import gzip
import io
import itertools
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import msgspec

from monitor.atomic import write_atomically
from monitor.errors import InputError
from monitor.messages.accident import Accident
from monitor.minutes import spell_minute
from monitor.network import Segment

SPEEDS_FILE = "speeds.csv.gz"
# JSON keeps a description exactly as it was, and no spreadsheet takes it for a formula.
ACCIDENTS_FILE = "accidents.jsonl"
NETWORK_FILE = "network.csv"

_ROWS_PER_CHUNK = 100_000


def prepare_folder(folder: Path, names: Iterable[str]) -> None:
    """An earlier recording may be the only copy, so it is never replaced."""
    folder.mkdir(parents=True, exist_ok=True)
    if taken := [name for name in names if (folder / name).exists()]:
        raise InputError(f"{folder / taken[0]} exists already; choose another folder")


def write_speeds(folder: Path, minutes: Iterable[tuple[int, Sequence[str], Sequence[float]]]) -> None:
    rows = itertools.chain.from_iterable(
        zip(segment_ids, itertools.repeat(spell_minute(minute)), speeds)
        for minute, segment_ids, speeds in minutes
    )
    chunks = _csv(("segment_id", "timestamp", "speed_kmh"), rows)
    write_atomically(folder / SPEEDS_FILE, (gzip.compress(chunk, 6, mtime=0) for chunk in chunks))


def write_accidents(folder: Path, accidents: Iterable[Accident]) -> None:
    write_atomically(folder / ACCIDENTS_FILE, (msgspec.json.encode(a) + b"\n" for a in accidents))


def write_network(folder: Path, segments: Iterable[Segment]) -> None:
    fields = ("segment_id", "from_node", "to_node", "length_m", "name", "geometry")
    rows = ([getattr(segment, field) for field in fields] for segment in segments)
    write_atomically(folder / NETWORK_FILE, _csv(fields, rows))


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    remaining = itertools.chain([header], rows)
    while chunk := list(itertools.islice(remaining, _ROWS_PER_CHUNK)):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(chunk)
        yield text.getvalue().encode()
