"""Runs commands as forks of a process that has imported the product and has never spoken to Kafka."""

import gc
import multiprocessing
import os
import random
import sys
import threading
import time

from consumers.cli.main import main
from tests.deployment import Service

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    [
        __name__,
        "consumers.accidents.consumer",
        "consumers.producers.replay",
        "consumers.service",
        "consumers.speeds.consumer",
        "consumers.subscribers.live.service",
        "tests.faults.preloaded",
    ]
)


class ForkedService(Service):
    """With `slow_first_uses`, threads pause as they make the Kafka client's classes, as on a busy machine."""

    def __init__(self, arguments, port, log, slow_first_uses):
        self.port, self._log = port, log
        log.touch()
        self.process = _Fork(target=_run, args=[list(map(str, arguments)), log, slow_first_uses], daemon=True)
        self.process.start()


class _Fork(_FORKS.Process):
    """It answers to what `Service` asks of a `Popen`."""

    def poll(self):
        return self.exitcode

    def wait(self, seconds=None):
        self.join(seconds)
        return self.exitcode


def _run(arguments, log, slow_first_uses):
    with log.open("wb") as output:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(output.fileno(), stream.fileno())
    if slow_first_uses:
        from tests.transport.faulty_client import after_registering

        after_registering(lambda name: time.sleep(random.uniform(0, 0.5 if "Fetch" in name else 0.02)))
    threading.Thread(target=_collect_garbage, daemon=True).start()
    sys.exit(main(arguments))


def _collect_garbage():
    """A lost class is missed only after a collection, for which the service would wait 30 s."""
    while True:
        time.sleep(0.4)
        gc.collect()
