"""Signals as events, so that a loop acts on them between two pieces of work."""

import signal
import threading

STOP = (signal.SIGTERM, signal.SIGINT)


def event_set_by(*numbers: signal.Signals) -> threading.Event:
    event = threading.Event()
    for number in numbers:
        signal.signal(number, lambda *_: event.set())
    return event
