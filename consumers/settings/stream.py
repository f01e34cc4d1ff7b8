"""Settings of the two consumers."""

from typing import Self

from pydantic import Field, model_validator

from monitor.limits import MAX_INTERVAL_MINUTES, MAX_JUMP_MINUTES
from monitor.settings.analysis import AnalysisSettings
from monitor.settings.suspects import SuspectSettings

# The most minutes that are screened for suspects before those are read as accidents.
SCREENED_PER_ROUND = 30


def least_ring_capacity(settings: AnalysisSettings) -> int:
    """With less, ingest would wait for an accident whose window only more ingest can close."""
    return settings.series_length + settings.allowed_lateness + 2 * MAX_JUMP_MINUTES


class StreamSettings(AnalysisSettings, SuspectSettings):
    heading = "Streaming"

    ring_capacity: int = Field(360, le=10_080, description="Minutes of speeds that Redis keeps per segment.")
    ring_ttl_seconds: int = Field(
        7 * 24 * 3600, ge=3600, description="How long rings that get no readings are kept."
    )
    idle_seconds: float = Field(
        60 * (MAX_INTERVAL_MINUTES + 2),
        gt=0,
        description="How long a silent partition holds event time. Keep it above the feed's pauses.",
    )
    max_wait_seconds: float = Field(
        3600, gt=0, description="How long the feed may stand still before accidents are published incomplete."
    )
    max_future_minutes: int = Field(5, ge=0, description="How far a time may be ahead of the wall clock.")
    max_dead_letters: int = Field(
        1000,
        ge=0,
        description="Stop when bad messages outrun good ones by this many on a partition; 0 never.",
    )

    @model_validator(mode="after")
    def _ring_holds_a_window(self) -> Self:
        if self.ring_capacity < (least := least_ring_capacity(self)):
            raise ValueError(f"--ring-capacity must be at least {least} for this window and lateness")
        least = self.screening_look_back + self.allowed_lateness + 2 * MAX_JUMP_MINUTES
        if self.ring_capacity < least:
            raise ValueError(f"--ring-capacity must be at least {least} with --find-incidents")
        return self

    @property
    def screening_look_back(self) -> int:
        """The minutes before the screening's cursor that it needs, or that the last round's suspects do."""
        if not self.find_incidents:
            return 0
        from monitor.suspects import LOOK_BACK_MINUTES

        return max(LOOK_BACK_MINUTES, self.minutes_before) + SCREENED_PER_ROUND
