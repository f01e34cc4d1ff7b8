"""Reads and writes files of results and warnings."""

import io
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from pathlib import Path

import msgspec

from monitor.atomic import write_atomically
from monitor.errors import InputError
from monitor.messages.arrival import EarlyWarning
from monitor.messages.queue_state import QueueState
from monitor.messages.result import Result
from monitor.network import Network
from monitor.report.geojson import geojson_chunks
from monitor.report.rows import csv_chunks
from monitor.tabular.containers.decoding import marked_encoding
from monitor.tabular.containers.sources import Source

RESULT_SUFFIXES = (".jsonl", ".csv", ".geojson")

_LONGEST_WINDOW = timedelta(days=7)
_decode_result = msgspec.json.Decoder(Result).decode


def in_order(results: Iterable[Result]) -> list[Result]:
    return sorted(results, key=lambda result: (result.accident.timestamp, result.event_id))


def warnings_in_order(warnings: Iterable[EarlyWarning]) -> list[EarlyWarning]:
    """Warnings of one accident and minute keep their order."""
    return sorted(warnings, key=lambda warning: (warning.issued_at, warning.event_id))


def latest_revisions(results: Iterable[Result]) -> list[Result]:
    """The highest revision of each event that was not withdrawn, ordered by accident time and id."""
    latest = {result.event_id: result for result in sorted(results, key=lambda result: result.revision)}
    return in_order(result for result in latest.values() if result.status != "withdrawn")


def write_results(results: Iterable[Result], path: Path, network: Network | None = None) -> None:
    """The suffix chooses the format. Only GeoJSON uses the network."""
    ordered = in_order(results)
    match path.suffix.lower():
        case ".jsonl":
            write_atomically(path, _json_lines(ordered))
        case ".csv":
            write_atomically(path, csv_chunks(ordered))
        case ".geojson":
            write_atomically(path, geojson_chunks(ordered, network))
        case _:
            raise InputError(f"{path}: the name of a results file ends in {' or '.join(RESULT_SUFFIXES)}")


def write_warnings(warnings: Iterable[EarlyWarning], path: Path) -> None:
    write_atomically(path, _json_lines(warnings_in_order(warnings)))


def write_states(states: Iterable[QueueState], path: Path) -> None:
    write_atomically(path, _json_lines(sorted(states, key=lambda state: (state.issued_at, state.event_id))))


def _json_lines(messages: Iterable[msgspec.Struct]) -> Iterator[bytes]:
    return (msgspec.json.encode(message) + b"\n" for message in messages)


def read_results(path: Path) -> list[Result]:
    """The standing results of a JSON Lines file, as `--out` writes it or as the delay topic holds it."""
    results = []
    for number, line in enumerate(_read_lines(path), start=1):
        # Files that were joined end to end have a byte-order mark in the middle.
        if text := line.lstrip("\ufeff").strip():
            try:
                results.append(checked_result(_decode_result(text)))
            except (ValueError, RecursionError, msgspec.DecodeError) as error:
                raise InputError(f"{path}, line {number}: {_explain(error, text)}") from None
    return latest_revisions(results)


def _read_lines(path: Path) -> io.StringIO:
    data = Source(path).content()
    encoding = marked_encoding(data) or "utf-8"
    try:
        return io.StringIO(data.decode(encoding), newline=None)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, errors="replace").count("\n") + 1
        raise InputError(f"{path}, line {line}: not {encoding.upper()} text; save it as UTF-8") from None


def _explain(error: Exception, line: str) -> str:
    if not line.startswith('{"') and not line.endswith("}"):
        return "not JSON Lines with one result a line, as --out F.jsonl writes it"
    return f"not a result: {error}"


def checked_result(result: Result) -> Result:
    """Refuse what the types allow but no analysis gives, and that later steps would trip over."""
    window, queue = result.window, result.queue
    times: list[datetime | None] = [result.accident.timestamp, window.start, window.end]
    times += [queue.began_at, queue.cleared_at] if queue else []
    times += [time for road in result.roads for time in (road.arrival.reached_at, road.arrival.cleared_at)]
    for time in times:
        if time and time.tzinfo is None:
            raise ValueError(f"the time {time.isoformat()} has no zone")
    if not timedelta(0) < window.end - window.start <= _LONGEST_WINDOW:
        raise ValueError("its window is empty or longer than a week")
    if len({result.accident.segment_id, *(road.segment_id for road in result.roads)}) <= len(result.roads):
        raise ValueError("it lists a segment twice")
    for road in result.roads:
        if road.hop < 1 or (road.causal and road.causal.variance < 0):
            raise ValueError(f"road {road.segment_id} has a hop under 1 or a negative variance")
    return result
