"""Settings of `serve`."""

from pydantic import Field

from monitor.settings.group import SettingsGroup


class PageSettings(SettingsGroup):
    heading = "Live page"

    host: str = Field("127.0.0.1", description="The address that `serve` listens on.")
    port: int = Field(8080, ge=0, le=65535, description="Its port; 0 takes a free one.")
    stale_seconds: float = Field(600, gt=0, description="After how long a silence it calls its data stale.")
