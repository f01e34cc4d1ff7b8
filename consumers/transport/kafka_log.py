"""Listens to kafka-python's log, which is the only place where it tells of some failures.

That log repeats every retry, and its values can hold a password or a whole message. So only what is
unexpected is passed on as an error, the rest at debug level, and both without their values.
"""

import logging
import re
import time
import traceback
from collections import deque
from pathlib import Path

from kafka import errors

from consumers.transport.kafka_internals import failed_bootstrap, is_about_a_reply

log = logging.getLogger(__name__)

_REMINDER_SECONDS = 60
_CALLS_SHOWN = 4
_PLACEHOLDER = re.compile(r"%[.\d]*[srdf]")


class ClientLog(logging.Handler):
    """One for the process. Threads ask it about the time since their own attempt began."""

    def __init__(self) -> None:
        super().__init__()
        self._bootstrap_failures: deque[tuple[float, str]] = deque(maxlen=100)
        self._unread_reply = -float("inf"), ""
        self._logged_at: dict[str, float] = {}

    def emit(self, record: logging.LogRecord) -> None:
        now, fault = time.monotonic(), _fault_in(record)
        text = _without_values(record, fault)
        if cause := failed_bootstrap(record):
            self._bootstrap_failures.append((now, cause))
        if about_a_reply := is_about_a_reply(record):
            self._unread_reply = now, type(fault).__name__ if fault else "it is malformed"
        if not (fault or about_a_reply):
            log.debug("the Kafka client says: %s", text)
        elif now - self._logged_at.get(text, -float("inf")) >= _REMINDER_SECONDS:
            self._logged_at[text] = now
            log.error("the Kafka client failed: %s", text)

    def unread_reply(self, since: float) -> str | None:
        """Why the client could not read a broker's reply, if that has happened since then."""
        at, cause = self._unread_reply
        return cause if at >= since else None

    def bootstrap_failure(self, since: float) -> str:
        """Why clients could not connect. A broker hangs up as it refuses, and often they notice only that."""
        seen = [text for at, text in self._bootstrap_failures.copy() if at >= since]
        hung_up = [text for text in seen if "disconnected" in text or "reset" in text.lower()]
        telling = [text for text in seen if text not in hung_up and not re.search("TimedOut|Timeout", text)]
        if telling:
            return telling[-1]
        if hung_up:
            return "it hung up; authentication failed, or it expects other TLS or SASL settings"
        return "no answer"


def _fault_in(record: logging.LogRecord) -> Exception | None:
    """The entry's exception, unless it is of a kind that brokers and networks cause."""
    values = [record.exc_info and record.exc_info[1], record.msg, *(record.args or ())]
    exceptions = (value for value in values if isinstance(value, Exception))
    return next((e for e in exceptions if not isinstance(e, errors.KafkaError | OSError)), None)


def _without_values(record: logging.LogRecord, fault: Exception | None) -> str:
    """The entry's wording, the kind of its fault, and the calls that raised that, the innermost first."""
    wording = _PLACEHOLDER.sub("...", record.msg) if isinstance(record.msg, str) else "..."
    if not fault:
        return f"{wording} ({record.name}:{record.lineno})"
    calls = [
        f"{Path(frame.f_code.co_filename).stem}.{frame.f_code.co_name}:{line}"
        for frame, line in traceback.walk_tb(fault.__traceback__)
    ]
    where = " < ".join(calls[::-1][:_CALLS_SHOWN]) or f"{record.name}:{record.lineno}"
    return f"{type(fault).__name__} in {where} ({wording.rstrip(':')})"


client_log = ClientLog()
_source = logging.getLogger("kafka")
_source.addHandler(client_log)
_source.setLevel(logging.WARNING)
_source.propagate = False
