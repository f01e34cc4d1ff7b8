"""Settings of a process that keeps running: its log, its metrics and its role."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from monitor.settings.group import SettingsGroup


class LogSettings(SettingsGroup):
    heading = "Metrics and logs"

    log_format: Literal["auto", "json", "text"] = Field(
        "auto", description="By default text on a terminal and JSON elsewhere."
    )
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        "info", description="The least level logged."
    )
    exit_when_unhealthy: bool = Field(
        False,
        description="Exit once /healthz has failed for 30 s, so that a supervisor restarts the process.",
    )


class ProcessSettings(LogSettings):
    metrics_port: int = Field(
        9108, ge=0, le=65535, description="The port of /metrics, /healthz and /readyz; 0 takes a free one."
    )
    metrics_host: str = Field("127.0.0.1", description="The address that they listen on.")


class ServiceSettings(ProcessSettings):
    heading = "Service"

    network: Path = Field(description="The road network. SIGHUP reads it again.")
    role: Literal["all", "speeds", "accidents"] = Field("all", description="Which consumers to run.")
