"""Settings of the programs."""

import re
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, FilePath, SecretStr, model_validator

from monitor.limits import MAX_ALLOWED_LATENESS, MAX_INTERVAL_MINUTES, MAX_JUMP_MINUTES
from monitor.settings.analysis import AnalysisSettings
from monitor.settings.group import SettingsGroup
from monitor.settings.inputs import InputSettings
from monitor.settings.typical import TypicalSettings

_HOST_AND_PORT = r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+)(:\d{1,5})?"


def _secret(given: SecretStr | None, file: Path | None) -> str | None:
    if file:
        return file.read_text(encoding="utf-8-sig", errors="replace").rstrip("\r\n")
    return given.get_secret_value() if given else None


class ConnectionSettings(SettingsGroup):
    heading = "Servers"

    namespace: str = Field(
        "traffic", pattern=r"^[A-Za-z0-9._-]{1,100}$", description="Prefix of topics, groups and Redis keys."
    )
    connect_timeout_seconds: float = Field(
        10, gt=0, description="How long to wait at start-up for a server before giving up."
    )
    kafka: str = Field("localhost:9092", description="Bootstrap servers, as host:port,host:port.")
    partitions: int = Field(6, ge=1, description="Partitions of a topic that has to be created.")
    replication_factor: int | None = Field(
        None, ge=1, description="Replicas of a new topic; by default 3, or the number of brokers if less."
    )
    kafka_tls: bool = Field(False, description="Speak TLS to Kafka. A CA or certificate file implies it.")
    kafka_ca_file: FilePath | None = Field(None, description="The CA that signed the brokers' certificates.")
    kafka_cert_file: FilePath | None = Field(None, description="This client's certificate for Kafka.")
    kafka_key_file: FilePath | None = Field(None, description="The key of that certificate.")
    kafka_username: str | None = Field(None, description="The SASL user. Giving one turns SASL on.")
    kafka_password: SecretStr | None = Field(None, description="The SASL password.")
    kafka_password_file: FilePath | None = Field(None, description="A file that holds the SASL password.")
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"] = Field(
        "PLAIN", description="The SASL mechanism."
    )
    kafka_oauth_url: str | None = Field(
        None,
        repr=False,
        description="The token endpoint. It implies OAUTHBEARER, with the SASL user as client id.",
    )
    kafka_oauth_scope: str | None = Field(None, description="The scope to ask that endpoint for.")
    kafka_oauth_extension: list[str] = Field([], description="A SASL extension, as NAME=VALUE. Repeatable.")
    kafka_option: list[SecretStr] = Field(
        [], description="Any further option of kafka-python, as NAME=VALUE. Repeatable."
    )
    redis: str = Field(
        "redis://localhost:6379",
        repr=False,
        description="The URL of Redis, of any node of a cluster, or of Sentinels; rediss for TLS.",
    )
    redis_username: str | None = Field(None, description="The ACL user.")
    redis_password: SecretStr | None = Field(None, description="The password for Redis.")
    redis_password_file: FilePath | None = Field(None, description="A file that holds that password.")
    redis_ca_file: FilePath | None = Field(None, description="The CA that signed the certificate of Redis.")
    redis_cert_file: FilePath | None = Field(None, description="This client's certificate for Redis.")
    redis_key_file: FilePath | None = Field(None, description="The key of that certificate.")
    redis_sentinel_username: str | None = Field(None, description="The ACL user of the Sentinels.")
    redis_sentinel_password: SecretStr | None = Field(None, description="The password for the Sentinels.")
    redis_sentinel_password_file: FilePath | None = Field(
        None, description="A file that holds that password."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not all(re.fullmatch(_HOST_AND_PORT, server.strip()) for server in self.kafka.split(",")):
            raise ValueError("--kafka takes host:port, or several with commas between them")
        if bool(self.kafka_username) != bool(self.kafka_password or self.kafka_password_file):
            raise ValueError("--kafka-username goes together with --kafka-password or --kafka-password-file")
        self._check_oauth()
        if (self.redis_ca_file or self.redis_cert_file) and not self.redis.startswith(
            ("rediss://", "rediss+")
        ):
            raise ValueError("a certificate for Redis needs a --redis URL that begins with rediss://")
        return self

    def _check_oauth(self) -> None:
        url = self.kafka_oauth_url
        if (url or self.kafka_sasl_mechanism == "OAUTHBEARER") and not (url and self.kafka_username):
            raise ValueError("OAUTHBEARER needs --kafka-oauth-url, and the client id as --kafka-username")
        if url and not re.fullmatch(rf"https?://{_HOST_AND_PORT}([/?][!-~]*)?", url):
            raise ValueError("--kafka-oauth-url takes a URL like https://host/token")
        if not all(re.fullmatch(r"[A-Za-z]+=[ -~]+", extension) for extension in self.kafka_oauth_extension):
            raise ValueError("--kafka-oauth-extension takes NAME=VALUE")

    def password_for_kafka(self) -> str | None:
        return _secret(self.kafka_password, self.kafka_password_file)

    def password_for_redis(self) -> str | None:
        return _secret(self.redis_password, self.redis_password_file)

    def password_for_sentinel(self) -> str | None:
        return _secret(self.redis_sentinel_password, self.redis_sentinel_password_file)


def least_ring_capacity(settings: AnalysisSettings) -> int:
    """With less, ingest would wait for an accident whose window only more ingest can close."""
    return settings.series_length + settings.allowed_lateness + 2 * MAX_JUMP_MINUTES


class StreamSettings(AnalysisSettings):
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
        return self


class LogSettings(SettingsGroup):
    heading = "Metrics and logs"

    log_format: Literal["auto", "json", "text"] = Field(
        "auto", description="By default text on a terminal and JSON elsewhere."
    )
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        "info", description="The least level logged."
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
    def _has_a_source(self) -> Self:
        if not (self.speeds or self.accidents):
            raise ValueError("give --speeds, --accidents or both, each as a URL or a folder")
        return self


class PageSettings(SettingsGroup):
    heading = "Live page"

    host: str = Field("127.0.0.1", description="The address that `serve` listens on.")
    port: int = Field(8080, ge=0, le=65535, description="Its port; 0 takes a free one.")
    stale_seconds: float = Field(600, gt=0, description="After how long a silence it calls its data stale.")


GROUPS = (
    ServiceSettings,
    ConnectionSettings,
    StreamSettings,
    TypicalSettings,
    InputSettings,
    FeedSettings,
    PageSettings,
)
