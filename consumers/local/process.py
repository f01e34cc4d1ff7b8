"""A server that runs as a child process and can be killed and started again."""

import socket
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Self

from monitor.errors import SpillbackError

_START_SECONDS = 120


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class ServerProcess:
    """A server as a child process. Its files live in a temporary folder, which goes with the `with` block."""

    name: str
    ready_line: str

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="spillback-")
        self.folder = Path(self._folder.name)
        self._process: subprocess.Popen[bytes] | None = None

    def command(self) -> list[str]:
        raise NotImplementedError

    def start(self) -> None:
        log = self.folder / "server.log"
        with log.open("wb") as output:
            self._process = subprocess.Popen(
                self.command(), cwd=self.folder, stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )
        deadline = time.monotonic() + _START_SECONDS
        while self.ready_line not in (text := log.read_text(errors="replace")):
            if self._process.poll() is not None or time.monotonic() > deadline:
                self.kill()
                lines = [line for line in text.splitlines() if line and not line[0].isspace()]
                raise SpillbackError(f"{self.name} did not start: {' '.join(lines[-2:])}")
            time.sleep(0.02)

    def send_signal(self, number: int) -> None:
        if self._process:
            self._process.send_signal(number)

    def stop(self) -> None:
        """Lets it shut down in good order."""
        if self._process:
            self._process.terminate()
            self._process.wait()

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        self._folder.cleanup()
