"""Fetches a URL when it has changed. Nothing that it raises or logs holds a header or the URL's query."""

import re
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from importlib.metadata import version
from pathlib import Path

import httpx

from monitor.errors import InputError, UnavailableError

_MOST_REDIRECTS = 5
_LONGEST_RETRY_AFTER_SECONDS = 3600
_HEADER = re.compile(r"([\w!#$%&'*+.^`|~-]+) *: *([ -~]*)", re.ASCII)


class DownloadError(UnavailableError):
    """`retry_seconds` is how long the server asked to be left alone."""

    retry_seconds: float = 0


class Download:
    """`source` is "speeds" or "accidents". The file of headers is read for each request, as tokens expire."""

    def __init__(self, source: str, url: str, headers: Path | None, seconds: float, most_bytes: int) -> None:
        self._source, self._headers, self._seconds, self._most_bytes = source, headers, seconds, most_bytes
        try:
            self._url = httpx.URL(url)
        except httpx.InvalidURL:
            self._url = httpx.URL()
        if self._url.scheme not in ("http", "https") or not self._url.host:
            raise InputError(f"--{source} takes a folder, or a URL like https://host/path")
        self._secret_headers()
        self._validators: dict[str, str] = {}
        # A gzip reply is saved as it is: the readers unpack it, under their limits.
        usual = {"Accept-Encoding": "gzip", "User-Agent": f"spillback/{version('spillback')}"}
        self._client = httpx.Client(headers=usual, timeout=min(seconds, 30))

    def __str__(self) -> str:
        return f"{self._url.scheme}://{self._url.netloc.decode()}"

    def close(self) -> None:
        self._client.close()

    def chunks(self) -> Iterator[bytes]:
        """The body; nothing if it has not changed since the last that was read to its end."""
        deadline = time.monotonic() + self._seconds
        try:
            with closing(self._response(deadline)) as response:
                if response.status_code in (HTTPStatus.NOT_MODIFIED, HTTPStatus.NO_CONTENT):
                    return
                yield from self._body(response, deadline)
                names = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}
                given = {ask: response.headers.get(name, "") for name, ask in names.items()}
                self._validators = {ask: value for ask, value in given.items() if value and value.isascii()}
        except httpx.TimeoutException:
            raise self._failure("it did not answer in time") from None
        except httpx.TransportError as error:
            is_about_the_connection = isinstance(error, httpx.NetworkError)
            raise self._failure(
                str(error) if is_about_the_connection else "its reply was broken off"
            ) from None
        except (httpx.HTTPError, httpx.InvalidURL):
            raise self._failure("its reply cannot be followed") from None
        except InputError as error:
            raise self._failure(str(error)) from None

    def forget(self) -> None:
        """Makes the next request unconditional."""
        self._validators = {}

    def _response(self, deadline: float) -> httpx.Response:
        url = self._url
        for _ in range(_MOST_REDIRECTS + 1):
            is_same_server = (url.scheme, url.netloc) == (self._url.scheme, self._url.netloc)
            headers = self._validators | (self._secret_headers() if is_same_server else {})
            response = self._client.send(self._client.build_request("GET", url, headers=headers), stream=True)
            if response.next_request is None:
                return response
            response.close()
            url = response.next_request.url
            if time.monotonic() > deadline:
                raise self._failure("it did not answer in time")
        raise self._failure(f"it redirects more than {_MOST_REDIRECTS} times")

    def _body(self, response: httpx.Response, deadline: float) -> Iterator[bytes]:
        if response.status_code != HTTPStatus.OK:
            error = self._failure(
                f"it answers {response.status_code} {httpx.codes.get_reason_phrase(response.status_code)}"
            )
            error.retry_seconds = _seconds_in(response.headers.get("Retry-After", ""))
            raise error
        size = 0
        for chunk in response.iter_raw():
            if (size := size + len(chunk)) > self._most_bytes:
                raise self._failure("its reply is larger than --max-reply-mb")
            if time.monotonic() > deadline:
                raise self._failure("its reply takes longer than --timeout-seconds")
            yield chunk

    def _secret_headers(self) -> dict[str, str]:
        if self._headers is None:
            return {}
        try:
            lines = self._headers.read_text(encoding="utf-8-sig", errors="replace").splitlines()
        except OSError as error:
            raise InputError(f"{self._headers} cannot be read: {error.strerror}") from None
        headers = {}
        for number, line in enumerate(map(str.strip, lines), 1):
            if header := _HEADER.fullmatch(line):
                headers[header[1]] = header[2]
            elif line:
                raise InputError(f"{self._headers} line {number} is not a header such as `Name: value`")
        return headers

    def _failure(self, cause: str) -> DownloadError:
        return DownloadError(self._source, f"cannot fetch the {self._source} from {self}: {cause}")


def _seconds_in(retry_after: str) -> float:
    """It is a number of seconds or a date."""
    seconds = 0.0
    with suppress(ValueError, OverflowError):
        is_number = retry_after.strip().isdecimal()
        seconds = (
            float(retry_after) if is_number else parsedate_to_datetime(retry_after).timestamp() - time.time()
        )
    return min(max(seconds, 0), _LONGEST_RETRY_AFTER_SECONDS)
