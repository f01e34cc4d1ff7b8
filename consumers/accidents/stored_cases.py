"""This consumer's share of the accidents in Redis, guarded against a Redis that has lost data."""

from collections.abc import Collection, Iterable, Mapping

from consumers.runtime.resources import Context
from monitor.store.cases import Case, open_cases, write_cases
from monitor.store.database import StaleStateError
from monitor.store.progress import AccidentPartition, Progress


class StoredCases:
    def __init__(self, context: Context, partitions: Collection[int], progress: Progress) -> None:
        self._context = context
        self.partitions = {partition: progress.accidents(partition) for partition in partitions}

    def open_cases(self) -> list[Case]:
        return [case for case in open_cases(self._context.database) if case.partition in self.partitions]

    def save(self, cases: Iterable[Case], states: Mapping[int, AccidentPartition] | None = None) -> None:
        """Every save leaves a new token, which `verify` looks for."""
        context, changed = self._context, {**self.partitions, **(states or {})}
        self.partitions = write_cases(
            context.database, context.layout, changed, cases, context.settings.minutes_before
        )

    def verify(self, progress: Progress) -> None:
        """Passes only if Redis has lost nothing since the last save, and nobody has taken over."""
        if any(progress.accidents(partition) != state for partition, state in self.partitions.items()):
            raise StaleStateError
