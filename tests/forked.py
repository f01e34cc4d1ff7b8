"""Runs commands as forks of a process that has imported the product and has never spoken to Kafka.

A new interpreter would spend two seconds of CPU on imports, each of the many times that a test starts one.
"""

import multiprocessing
import os
import sys

from consumers.cli.main import main

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload([__name__, "tests.preloaded"])


class ForkedCommand(_FORKS.Process):
    """A running command, with the methods of `Popen` that tests use. It first calls `preparations`."""

    def __init__(self, arguments, log, preparations=()):
        super().__init__(target=_run, args=[arguments, log, dict(os.environ), preparations], daemon=True)
        log.touch()
        self.start()

    def poll(self):
        return self.exitcode

    def wait(self, seconds=None):
        self.join(seconds)
        assert self.exitcode is not None, f"the command has not ended in {seconds} s"
        return self.exitcode

    def send_signal(self, number):
        if self.is_alive():
            os.kill(self.pid, number)


def _run(arguments, log, environment, preparations):
    with log.open("wb") as output:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(output.fileno(), stream.fileno())
    os.environ.clear()
    os.environ.update(environment)
    for prepare in preparations:
        prepare()
    sys.exit(main(arguments))
