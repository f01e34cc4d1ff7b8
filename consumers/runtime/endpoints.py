"""The HTTP endpoints: /metrics, /healthz and /readyz."""

import contextlib
import socket
import threading
from collections.abc import Iterator
from http import HTTPStatus
from http.server import ThreadingHTTPServer

from prometheus_client import CollectorRegistry, MetricsHandler, ProcessCollector

from consumers.runtime.health import Health
from monitor.errors import InputError


@contextlib.contextmanager
def serve_endpoints(host: str, port: int, metrics: CollectorRegistry, health: Health) -> Iterator[int]:
    """Gives the port that it listens on."""
    ProcessCollector(registry=metrics)
    checks = {"/healthz": health.liveness_problems, "/readyz": health.readiness_problems}

    class Handler(MetricsHandler):
        registry = metrics
        timeout = 10

        def do_GET(self) -> None:  # noqa: N802
            path = self.path.partition("?")[0]
            if path == "/metrics" and self.command == "HEAD":
                self._answer(HTTPStatus.OK, [])
            elif path == "/metrics":
                super().do_GET()
            elif path in checks:
                problems = checks[path]()
                self._answer(
                    HTTPStatus.SERVICE_UNAVAILABLE if problems else HTTPStatus.OK, problems or ["ok"]
                )
            else:
                self._answer(HTTPStatus.NOT_FOUND, ["try /metrics, /healthz or /readyz"])

        do_HEAD = do_GET  # noqa: N815

        def _answer(self, status: HTTPStatus, lines: list[str]) -> None:
            self.send_response(status)
            self.send_header("Content-Type", "text/plain; charset=utf-8")
            self.end_headers()
            if self.command != "HEAD":
                self.wfile.write("".join(f"{line}\n" for line in lines).encode())

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

        def handle_error(self, request: object, client_address: object) -> None:
            """A client that hangs up is no news."""

    try:
        server = Server((host, port), Handler)
    except OSError as error:
        raise InputError(
            f"cannot listen on {host}:{port} ({error.strerror}); choose another --metrics-port"
        ) from None
    with server:
        threading.Thread(target=server.serve_forever, name="endpoints", daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()
