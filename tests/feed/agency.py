"""An agency's web server, on loopback."""

import gzip
import hashlib
import threading
from contextlib import ExitStack, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Agency:
    """`pages` holds each path's bytes, or a function that answers in its own way."""

    def __init__(self, tls=None):
        self.pages, self.requests, self.served = {}, [], set()
        self.closing, agency = ExitStack(), self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                agency.requests.append((self.path, self.headers))
                page = agency.pages[self.path.partition("?")[0]]
                with suppress(ConnectionError):
                    if callable(page):
                        return page(self)
                    tag = f'"{hashlib.sha256(page).hexdigest()}"'
                    if self.headers["If-None-Match"] == tag:
                        agency.served.add(page)
                        return self.answer(304)
                    return self.answer(200, gzip.compress(page), {"ETag": tag, "Content-Encoding": "gzip"})

            do_CONNECT = do_GET  # noqa: N815

            def answer(self, status, body=b"", headers=None):
                self.send_response(status)
                for name, value in ({"Content-Length": len(body)} | (headers or {})).items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.close()
        self._server.shutdown()
        self._server.server_close()
