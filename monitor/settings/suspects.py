"""Settings of the search for incidents that nobody has reported."""

from pydantic import Field

from monitor.settings.group import SettingsGroup


class SuspectSettings(SettingsGroup):
    heading = "Finding incidents"

    find_incidents: bool = Field(False, description="Report the queues of incidents from the speeds alone.")
    suspect_confidence: float = Field(
        0.5, gt=0, lt=1, description="How sure a suspect must be. Lower finds more, with more false alarms."
    )
    max_suspects: int | None = Field(
        None, ge=1, description="The most in a minute; by default 3, and one more for each 10,000 segments."
    )
