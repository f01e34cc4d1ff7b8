"""What is wrong with the sources, for the log and /readyz in full and for the live page in short."""

from consumers.runtime.health import Health
from monitor.errors import UnavailableError


class Problems:
    """A role is one way in which a source can fail. Each role is reported by one thread."""

    def __init__(self, health: Health) -> None:
        self.health = health
        self._summaries: dict[str, tuple[str, str]] = {}

    def failing(self, role: str, error: UnavailableError, summary: str) -> None:
        """The error's dependency is the source. `summary` names no server or file."""
        self._summaries[role] = error.dependency, summary
        self.health.failing(role, error)

    def working(self, role: str) -> None:
        self._summaries.pop(role, None)
        self.health.working(role)

    def of(self, source: str) -> str | None:
        return next((summary for of, summary in self._summaries.copy().values() if of == source), None)
