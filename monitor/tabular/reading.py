"""What the readers of one run share: the settings, and what they have to tell the user."""

from collections import Counter, defaultdict

from monitor.settings.inputs import InputSettings
from monitor.tabular.columns import ColumnNames
from monitor.tabular.facts import TableFacts

_PLACES_NAMED = 3


class Reading:
    def __init__(self, settings: InputSettings) -> None:
        self.settings = settings
        self.names = ColumnNames(settings.column)
        self.tables: list[TableFacts] = []
        self.bad_rows_shown = 0
        self.counts: Counter[str] = Counter()
        self._places: dict[str, dict[str, None]] = defaultdict(dict)

    def note(self, place: object, text: str) -> None:
        self._places[text][str(place)] = None

    def count(self, place: object, what: str, number: int) -> None:
        """A note whose number adds up over all files."""
        if number:
            self.counts[what] += number
            self.note(place, what)

    def notes(self) -> list[str]:
        """The notices without their places and counts."""
        return list(self._places)

    def notices(self) -> list[str]:
        """A note that holds for many files is given once."""
        notices = []
        for text, places in self._places.items():
            more = f" and {len(places) - _PLACES_NAMED:,} more" if len(places) > _PLACES_NAMED else ""
            count = f": {self.counts[text]:,}" if text in self.counts else ""
            notices.append(f"{', '.join(list(places)[:_PLACES_NAMED])}{more}: {text}{count}")
        return notices
