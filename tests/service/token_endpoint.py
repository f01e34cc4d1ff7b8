"""An OAuth token endpoint on loopback, whose unsigned tokens live for a few seconds."""

import base64
import contextlib
import json
import threading
import time
import urllib.parse
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

_LIFE_SECONDS = 4


def _unsigned_token(claims):
    parts = (base64.urlsafe_b64encode(json.dumps(part).encode()) for part in ({"alg": "none"}, claims))
    return "".join(part.decode().rstrip("=") + "." for part in parts)


@contextlib.contextmanager
def token_endpoint(client_id, secret):
    expected = "Basic " + base64.b64encode(f"{client_id}:{secret}".encode()).decode()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            form = dict(urllib.parse.parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
            if self.path.endswith("/moved"):
                self._answer(302, {})
            elif self.path.endswith("/page"):
                self._answer(200, "a login page")
            elif (self.headers["Authorization"], form["grant_type"]) != (expected, "client_credentials"):
                self._answer(401, {"error": "invalid_client"})
            else:
                # Longer than it says, since a busy machine may be slow to present it.
                claims = {"sub": client_id, "scope": form["scope"], "exp": time.time() + 2 * _LIFE_SECONDS}
                server.tokens.append(_unsigned_token(claims))
                self._answer(200, {"access_token": server.tokens[-1], "expires_in": _LIFE_SECONDS})

        def _answer(self, status, body):
            self.send_response(status)
            self.send_header("Location", server.url)
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url, server.tokens = f"http://127.0.0.1:{server.server_port}/token", []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
