"""Puts kafka-python's failures in plain words. Its own messages can hold a whole request and response."""

import logging
import re
from collections import deque

from kafka import errors

_LOST = (
    errors.KafkaConnectionError,
    errors.NodeNotReadyError,
    errors.UnknownBrokerIdError,
    errors.BrokerNotAvailableError,
    errors.Cancelled,
)
_MAX_CAUSE_LENGTH = 200


def is_passing(error: Exception) -> bool:
    """A cluster answers so for a moment while a broker leaves and its partitions get new leaders."""
    return isinstance(error, (errors.RetriableError, *_LOST))


def plain_cause(error: Exception, action: str) -> str:
    """`action` is what was being done, such as "read topic traffic.speeds"."""
    if isinstance(error, errors.GroupAuthorizationFailedError):
        return f"this user lacks the right to the consumer group, to {action}"
    if isinstance(error, errors.AuthorizationError):
        return f"this user lacks the right to {action}"
    if isinstance(error, _LOST):
        cause = "the connection to a broker was lost"
    elif isinstance(error, errors.KafkaTimeoutError | errors.RequestTimedOutError):
        cause = "no broker answered in time"
    elif isinstance(error, errors.BrokerResponseError) and error.message:
        cause = f"the broker answered {error.message}"
    else:
        cause = " ".join(str(error).split())[:_MAX_CAUSE_LENGTH]
    return f"{cause} (trying to {action})"


class BootstrapFailures(logging.Handler):
    """The client reports a wrong password or certificate only in its log, and then times out."""

    def __init__(self) -> None:
        super().__init__()
        self.seen: deque[str] = deque(maxlen=100)

    def emit(self, record: logging.LogRecord) -> None:
        if str(record.msg).startswith("Bootstrap connection") and isinstance(record.args, tuple):
            self.seen.append(str(record.args[1]))

    def cause(self) -> str:
        """A broker hangs up as it refuses, and often the client notices only that."""
        seen = list(self.seen)
        hung_up = [text for text in seen if "disconnected" in text or "reset" in text.lower()]
        telling = [text for text in seen if text not in hung_up and not re.search("TimedOut|Timeout", text)]
        if telling:
            return telling[-1]
        if hung_up:
            return "it hung up; authentication failed, or it expects other TLS or SASL settings"
        return "no answer"


# Its log also repeats every retry, and at debug level it holds the password.
bootstrap_failures = BootstrapFailures()
_log = logging.getLogger("kafka")
_log.addHandler(bootstrap_failures)
_log.setLevel(logging.WARNING)
_log.propagate = False
