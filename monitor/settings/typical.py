"""Where the typical speeds are."""

from pathlib import Path

from pydantic import Field

from monitor.settings.group import SettingsGroup


class TypicalSettings(SettingsGroup):
    heading = "Typical speeds"

    typical: Path | None = Field(
        None, description="A file from `spillback typical`, which tells the daily jam. SIGHUP reads it again."
    )
