"""Runs a Spillback command with faults put into its Kafka client."""

import gc
import logging
import sys
import threading
import time

from kafka.protocol.api_header import ResponseClassRegistry
from kafka.protocol.consumer import FetchResponse

from consumers.cli.main import main


def spillback_with(*faults):
    """The command line up to the command's name. `faults` name functions of this module."""
    return [sys.executable, "-m", "tests.transport.faulty_client", ",".join(faults)]


def after_registering(hook):
    """Calls `hook` with each class of reply that is made, between its registration and its being kept."""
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
    """A stall shows in about a second, and an unhealthy process exits after three."""
    from consumers.runtime import watchdog
    from consumers.transport import kafka, stall_check

    stall_check._SECONDS_BETWEEN_CHECKS, stall_check._POLLS_BETWEEN_CHECKS = 0.1, 2
    kafka._SILENT_READ_SECONDS = 0.5
    watchdog._SECONDS_BETWEEN_CHECKS = 0.1


if __name__ == "__main__":
    for fault in sys.argv[1].split(","):
        globals()[fault]()
    sys.exit(main(sys.argv[2:]))
