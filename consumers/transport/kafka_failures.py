"""Puts kafka-python's failures in plain words. Its own messages can hold a whole request and response."""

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
