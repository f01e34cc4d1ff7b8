"""Faults to put into the Kafka client of a process that is about to run a command."""

import gc
import logging
import random
import threading
import time

from kafka.protocol.api_header import ResponseClassRegistry
from kafka.protocol.consumer import FetchResponse


def after_registering(hook):
    """Calls `hook` with the name of each new class of reply, when that is registered and not yet kept."""
    register = ResponseClassRegistry.register_response_class

    def registered(made):
        register(made)
        hook(made.__name__)

    ResponseClassRegistry.register_response_class = registered


def first_fetches_meet():
    """The thread with the first Fetch reply waits for another to make that class too, if it can."""
    first, second = threading.Lock(), threading.Event()

    def collect():
        time.sleep(0.5)
        gc.collect()
        logging.warning("collected after the first fetches")

    def meet(name):
        if not name.startswith("FetchResponse_v"):
            return
        if first.acquire(blocking=False):
            second.wait(3)
            time.sleep(0.2)
            threading.Thread(target=collect).start()
        else:
            second.set()

    after_registering(meet)


def fetch_replies_unreadable():
    def decode(*_):
        raise ReferenceError

    FetchResponse.decode = decode


def no_patience():
    """A stall shows in about a second, and an unhealthy process exits after five."""
    from consumers.runtime import watchdog
    from consumers.transport import kafka, stall_check

    stall_check._SECONDS_BETWEEN_CHECKS, stall_check._POLLS_BETWEEN_CHECKS = 0.1, 2
    kafka._SILENT_READ_SECONDS = 0.5
    watchdog._FAILED_CHECKS = 5


def slow_first_uses():
    """Threads pause as they make the client's classes, as on a busy machine."""
    after_registering(lambda name: time.sleep(random.uniform(0, 0.5 if "Fetch" in name else 0.02)))


def early_collections():
    """A lost class is missed only after a garbage collection, for which the service would wait 30 s."""

    def collect():
        while True:
            time.sleep(0.4)
            gc.collect()

    threading.Thread(target=collect, daemon=True).start()
