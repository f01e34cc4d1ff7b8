"""What the page may load from other hosts, and which other sites may read the API."""

from urllib.parse import urlsplit

from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send

from consumers.settings.page import PageSettings

_API = ("/v1/", "/openapi.json")


def security_policy(tiles: str | None) -> str:
    """The Content-Security-Policy. It allows no other host but that of the tiles, and only for images."""
    images = "data:"
    if tiles:
        address = urlsplit(tiles)
        first, dot, rest = address.netloc.partition(".")
        images += f" {address.scheme}://{'*' if '{s}' in first else first}{dot}{rest}"
    return f"default-src 'self'; img-src {images}; base-uri 'none'; object-src 'none'"


def tiles_attribution(page: PageSettings) -> str | None:
    """As it was given, or else the name of the tiles' host."""
    if page.tiles is None or page.tiles_attribution is not None:
        return page.tiles_attribution
    host = (urlsplit(page.tiles).hostname or "").removeprefix("{s}.")
    return "© OpenStreetMap contributors" if f".{host}".endswith(".openstreetmap.org") else f"Map: {host}"


class OpenToOrigins:
    """Middleware that lets pages of these origins read the API, and nothing else."""

    def __init__(self, app: ASGIApp, origins: list[str]) -> None:
        self._closed = app
        self._open = CORSMiddleware(
            app,
            allow_origins=origins,
            allow_methods=["GET", "HEAD"],
            allow_headers=["If-None-Match"],
            expose_headers=["ETag", "Spillback-Stale"],
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await (self._open if scope.get("path", "").startswith(_API) else self._closed)(scope, receive, send)
