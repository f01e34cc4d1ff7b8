"""Applies reports, repeats, corrections and withdrawals to the cases."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from msgspec.structs import replace

from consumers.runtime.dead_letters import DeadLetter, raised_excess
from consumers.runtime.resources import Context, from_the_future
from consumers.transport import Record
from monitor.messages.accident import Accident
from monitor.messages.accident_report import decode_accident_record
from monitor.messages.refusal import RefusedError
from monitor.store.cases import Case, read_cases, time_and_place


class _Report(NamedTuple):
    record: Record
    event_id: str
    accident: Accident | None


@dataclass
class AppliedReports:
    """`superseded` holds cases as they were before a change that makes their warnings wrong."""

    excess: dict[int, int]
    cases: dict[str, Case] = field(default_factory=dict)
    superseded: list[Case] = field(default_factory=list)
    dead_letters: list[DeadLetter] = field(default_factory=list)


def apply_reports(records: Sequence[Record], excess: Mapping[int, int], context: Context) -> AppliedReports:
    applied, reports = AppliedReports(dict(excess)), []
    for record in records:
        so_far = applied.excess[record.partition]
        try:
            reports.append(_decode(record, context))
            applied.excess[record.partition] = max(so_far - 1, 0)
        except RefusedError as refusal:
            applied.dead_letters.append(letter := DeadLetter(record, refusal))
            applied.excess[record.partition] = raised_excess(
                so_far, context.settings.max_dead_letters, letter
            )

    known = read_cases(context.database, [report.event_id for report in reports])
    for report in reports:
        before = known.get(report.event_id)
        if not (after := _apply(report, before, context.clock.now())):
            continue
        if before and before.warning_until and not after.warning_until:
            applied.superseded.append(before)
        known[report.event_id] = applied.cases[report.event_id] = after
    return applied


def _decode(record: Record, context: Context) -> _Report:
    event_id, accident = decode_accident_record(record.key, record.value)
    if accident and accident.minute > context.last_credible_minute():
        raise from_the_future(accident.minute)
    return _Report(record, event_id, accident)


def _apply(report: _Report, case: Case | None, now: float) -> Case | None:
    """The case after this report, or None if the report changes nothing."""
    record, _, accident = report
    if case is None:
        if accident is None:
            return None
        return Case(
            accident=accident, partition=record.partition, record_time_ms=record.timestamp, received_at=now
        )
    # Adding partitions moves an event id to another one, and then only the record times give the order.
    if record.partition != case.partition and record.timestamp < case.record_time_ms:
        return None
    case = replace(case, partition=record.partition, record_time_ms=record.timestamp)
    if accident and not case.withdrawn and time_and_place(accident) == time_and_place(case.accident):
        return replace(case, accident=accident)
    return replace(
        case,
        accident=accident or case.accident,
        withdrawn=accident is None,
        received_at=now,
        warned_until=0,
        warning_until=0,
    )
