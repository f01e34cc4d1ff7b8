"""This consumer's share of the accidents in Redis, guarded against a Redis that has lost data."""

from collections.abc import Iterable, Mapping

from consumers.runtime.resources import Context
from monitor.store.cases import Case, ReportKey, open_cases, write_cases
from monitor.store.database import StaleStateError
from monitor.store.progress import AccidentPartition, Progress


class StoredCases:
    def __init__(self, context: Context, partitions: dict[int, AccidentPartition], of_topic: int) -> None:
        self._context, self.partitions, self._of_topic = context, partitions, of_topic

    def open_cases(self) -> list[Case]:
        """A topic that was made anew may lack the partition that a case came from."""
        cases = open_cases(self._context.database)
        return [case for case in cases if case.partition % self._of_topic in self.partitions]

    def save(
        self,
        cases: Iterable[Case],
        states: Mapping[int, AccidentPartition] | None = None,
        report_keys: Mapping[ReportKey, str] | None = None,
    ) -> None:
        """Every save leaves a new token, which `verify` looks for."""
        context, changed = self._context, {**self.partitions, **(states or {})}
        self.partitions = write_cases(
            context.database, context.layout, changed, cases, context.settings.minutes_before, report_keys
        )

    def verify(self, progress: Progress) -> None:
        """Passes only if Redis has lost nothing since the last save, and nobody has taken over."""
        if any(progress.accidents(partition) != state for partition, state in self.partitions.items()):
            raise StaleStateError
