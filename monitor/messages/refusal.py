"""Why a message cannot be used."""

from typing import Literal

Cause = Literal["too_large", "malformed", "bad_id", "bad_time", "bad_speed", "future_time", "stray_time"]

_MAX_DETAIL_LENGTH = 300


class RefusedError(Exception):
    def __init__(self, cause: Cause, detail: str) -> None:
        self.cause = cause
        self.detail = detail[:_MAX_DETAIL_LENGTH]
        super().__init__(self.detail)
