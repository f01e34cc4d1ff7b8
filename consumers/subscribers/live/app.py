"""The routes of `serve`. All are read-only. Those under /page are the page's own, and may change."""

import hashlib
from collections.abc import Awaitable, Callable
from importlib import resources

import msgspec
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.applications import Starlette
from starlette.convertors import PathConvertor, register_url_convertor
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from consumers.runtime.health import Health
from consumers.subscribers.live.answers import Overview, Problem
from consumers.subscribers.live.board import Board
from consumers.subscribers.live.features import Box, background_lines, collection_of, parse_box
from consumers.subscribers.live.following import Follower
from consumers.subscribers.live.metrics import LiveMetrics
from consumers.subscribers.live.openapi import openapi_document
from monitor.errors import InputError

_JSON, _GEOJSON = "application/json", "application/geo+json"
_HEADERS = {
    "Cache-Control": "no-cache",
    "X-Content-Type-Options": "nosniff",
    "Content-Security-Policy": "default-src 'self'; img-src data:; base-uri 'none'; object-src 'none'",
}
_REPORT, _OWN = "monitor.report", "consumers.subscribers.live"
# The page shares the report's colours and its handling of text.
_FILES = {
    "/": ("text/html", [(_OWN, "page.html")]),
    "/page/style.css": ("text/css", [(_REPORT, "page.css"), (_OWN, "live.css")]),
    "/page/script.js": (
        "text/javascript",
        [(_REPORT, "text.js"), (_OWN, "map.js"), (_OWN, "lists.js"), (_OWN, "main.js")],
    ),
}


class _AnyText(PathConvertor):
    """Matches an id, which unlike Starlette's `path` may hold a line break."""

    regex = "(?s:.*)"


register_url_convertor("any_text", _AnyText())


def build_app(follower: Follower, metrics: LiveMetrics, health: Health, simulated: bool = False) -> Starlette:
    site = _Site(follower, metrics, health, simulated)
    fixed = {
        path: (
            media_type,
            b"\n".join((resources.files(package) / "assets" / name).read_bytes() for package, name in parts),
        )
        for path, (media_type, parts) in _FILES.items()
    } | {"/openapi.json": (_JSON, msgspec.json.encode(openapi_document()))}
    routes = [
        Route("/v1/queues", site.queues),
        Route("/v1/accidents/{event_id:any_text}", site.accident),
        Route("/page/overview", site.overview),
        Route("/page/roads", site.roads),
        Route("/metrics", site.metrics),
        Route("/healthz", site.liveness),
        Route("/readyz", site.readiness),
        *(Route(path, _always(*content)) for path, content in fixed.items()),
    ]
    return Starlette(routes=routes, exception_handlers={HTTPException: _problem, InputError: _problem})


class _Site:
    def __init__(self, follower: Follower, metrics: LiveMetrics, health: Health, simulated: bool) -> None:
        self._follower, self._metrics, self._health, self._simulated = follower, metrics, health, simulated

    async def queues(self, request: Request) -> Response:
        queues = self._board().open_queues()
        features, tag = collection_of(queues, parse_box(request.query_params.get("bbox")))
        stale = self._follower.staleness(bool(queues))
        headers = {"Spillback-Stale": stale} if stale else {}
        return _unless_known(
            request,
            tag,
            _GEOJSON,
            lambda: b'{"type":"FeatureCollection","features":[%b]}' % b",".join(features),
            headers,
        )

    async def accident(self, request: Request) -> Response:
        if (history := self._board().history(request.path_params["event_id"])) is None:
            raise HTTPException(
                404, "no open or recent accident has this id; older results are on the delay topic"
            )
        return _tagged(request, _JSON, history)

    async def overview(self, request: Request) -> Response:
        board = self._board()
        queues = board.open_queues()
        overview = Overview(
            stale=self._follower.staleness(bool(queues)),
            as_of=board.as_of,
            simulated=self._simulated or board.simulated,
            bbox=board.extent,
            queues_etag=collection_of(queues, None)[1],
            open_accidents=[queue.summary for queue in queues],
            recent_results=board.recent_results(),
        )
        return _tagged(request, _JSON, msgspec.json.encode(overview))

    def roads(self, request: Request) -> Response:
        """Not a coroutine, so that it runs beside the quick answers."""
        box = parse_box(request.query_params.get("bbox")) or Box(-180, -90, 180, 90)
        return _tagged(request, _GEOJSON, background_lines(self._follower.network, box))

    async def metrics(self, _: Request) -> Response:
        queues = board.open_queues() if (board := self._follower.board) else []
        scraped = self._metrics.scrape(queues, bool(self._follower.staleness(bool(queues))))
        return Response(scraped, headers=_HEADERS, media_type=CONTENT_TYPE_LATEST)

    async def liveness(self, _: Request) -> Response:
        return _verdict(self._health.liveness_problems())

    async def readiness(self, _: Request) -> Response:
        return _verdict(self._health.readiness_problems())

    def _board(self) -> Board:
        if (board := self._follower.board) is None:
            raise HTTPException(503, "the topics have not been read yet")
        return board


def _always(media_type: str, content: bytes) -> Callable[[Request], Awaitable[Response]]:
    async def answer(request: Request) -> Response:
        return _tagged(request, media_type, content)

    return answer


def _tagged(request: Request, media_type: str, content: bytes) -> Response:
    return _unless_known(
        request, f'"{hashlib.blake2b(content, digest_size=12).hexdigest()}"', media_type, lambda: content, {}
    )


def _unless_known(
    request: Request, tag: str, media_type: str, content: Callable[[], bytes], headers: dict[str, str]
) -> Response:
    headers = _HEADERS | headers | {"ETag": tag}
    # A proxy that compresses the answer marks its tag as weak.
    known = {word.strip().removeprefix("W/") for word in request.headers.get("If-None-Match", "").split(",")}
    return (
        Response(None, 304, headers) if known & {tag, "*"} else Response(content(), 200, headers, media_type)
    )


def _verdict(problems: list[str]) -> Response:
    return Response(
        "".join(f"{line}\n" for line in problems or ["ok"]), 503 if problems else 200, _HEADERS, "text/plain"
    )


async def _problem(_: Request, error: Exception) -> Response:
    problem = (
        Problem(error.detail, error.status_code)
        if isinstance(error, HTTPException)
        else Problem(str(error), 400)
    )
    headers = _HEADERS | dict(getattr(error, "headers", None) or {})
    return Response(msgspec.json.encode(problem), problem.status, headers, _JSON)
