"""Settings of `feed`."""

from pathlib import Path
from typing import Self

from pydantic import Field, FilePath, model_validator

from consumers.settings.process import ProcessSettings
from monitor.limits import MAX_ALLOWED_LATENESS


class FeedSettings(ProcessSettings):
    heading = "Feed"

    speeds: str | None = Field(None, repr=False, description="The URL or folder of snapshots of speeds.")
    accidents: str | None = Field(
        None, repr=False, description="The URL or folder of snapshots of accidents."
    )
    speeds_headers: FilePath | None = Field(
        None, description="A file of `Name: value` lines to send for speeds."
    )
    accidents_headers: FilePath | None = Field(None, description="The same, for the accidents.")
    feed_ca_file: FilePath | None = Field(
        None, description="A private CA that signed an agency's certificate."
    )
    feed_cert_file: FilePath | None = Field(None, description="This client's certificate for the agencies.")
    feed_key_file: FilePath | None = Field(None, description="The key of that certificate.")
    poll_seconds: float = Field(15, gt=0, description="How often to look for a new snapshot.")
    timeout_seconds: float = Field(45, gt=0, le=100, description="How long a download may take.")
    max_reply_mb: float = Field(256, gt=0, description="The largest reply, packed or unpacked.")
    max_backlog_mb: float = Field(4096, gt=0, description="Downloads kept, of each URL, while Kafka is away.")
    max_lag_minutes: int = Field(
        2,
        ge=0,
        le=MAX_ALLOWED_LATENESS,
        description="How long a minute waits for segments that lag the others.",
    )
    state: Path | None = Field(
        None, description="A folder that outlasts the process; by default in ~/.local/state/spillback."
    )

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not (self.speeds or self.accidents):
            raise ValueError("give --speeds, --accidents or both, each as a URL or a folder")
        if self.feed_key_file and not self.feed_cert_file:
            raise ValueError("--feed-key-file needs --feed-cert-file")
        return self
