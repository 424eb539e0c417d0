"""What is said to a server, with no network and no waiting: retries, and replies as errors.

An exchange is a generator. It yields the steps below, is sent the outcome of each or has its error
thrown in, and returns its result. A transport does the steps, so a blocking one and an
asynchronous one can run the same exchanges.
"""

import io
import os
import random
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from typing import IO, Any, NamedTuple, TypeAlias, TypeVar

import httpx
import orjson

from eigenstream import errors

DEFAULT_URL = "http://127.0.0.1:8000"
# The first solve of a large graph takes minutes.
TIMEOUT_SECONDS = 900.0
RETRIES = 5
CONNECT_SECONDS = 5.0
FIRST_PAUSE_SECONDS = 0.1
MAX_PAUSE_SECONDS = 30.0
# A stream of events shows life every 15 s.
SILENCE_SECONDS = 60.0
UPLOAD_CHUNK_BYTES = 1 << 20

_ERRORS: dict[int, type[errors.EigenstreamError]] = {
    401: errors.UnauthorizedError,
    403: errors.ForbiddenError,
    404: errors.NotFoundError,
    409: errors.ConflictError,
    412: errors.VersionMismatchError,
    413: errors.TooLargeError,
    422: errors.InvalidInputError,
    429: errors.BusyError,
    # A proxy answers 502 and 504 for a server that is restarting or slow.
    502: errors.UnavailableError,
    503: errors.UnavailableError,
    504: errors.UnavailableError,
}
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


class Send(NamedTuple):
    """Leave any earlier reply, and send a request. The outcome is its `httpx.Response`, unread."""

    method: str
    path: str
    body: bytes | Iterable[bytes] | None
    options: dict[str, Any]  # for httpx


class Read:
    """The outcome is the next bytes of the reply, and none at its end."""


class Pause(NamedTuple):
    seconds: float


class Give(NamedTuple):
    """Hand an item to the caller, who iterates."""

    item: Any


class Done(NamedTuple):
    """No step: the exchange has returned."""

    result: Any


T = TypeVar("T")
# Is told a download's bytes so far, and their share of the whole if that is known.
Progress: TypeAlias = Callable[[int, float | None], object]
Exchange: TypeAlias = Generator[Send | Read | Pause | Give, Any, T]


def advance(exchange: Exchange[Any], outcome: Any) -> Send | Read | Pause | Give | Done:
    """The step that follows from the last one's outcome, or from its error."""
    try:
        return exchange.throw(outcome) if isinstance(outcome, Exception) else exchange.send(outcome)
    except StopIteration as end:
        return Done(end.value)


def pauses(first: float, most: float) -> Iterator[float]:
    """Seconds that double, and vary so that those who failed together do not return together."""
    while True:
        yield first * random.uniform(0.5, 1)
        first = min(2 * first, most)


class Endpoint:
    """Sends requests that are safe to repeat: reads, and writes with an idempotency key.

    A missing `url` or `api_key` comes from the environment.
    """

    def __init__(
        self, url: str | None, api_key: str | None, timeout: float | None, retries: int
    ) -> None:
        base = _parse_url(url or os.environ.get("EIGENSTREAM_URL") or DEFAULT_URL)
        self.url = str(base.copy_with(userinfo=b"")).rstrip("/")
        self._retries = retries
        key = (os.environ.get("EIGENSTREAM_API_KEY", "") if api_key is None else api_key).strip()
        if not (key.isascii() and key.isprintable()):
            raise errors.InvalidInputError("The API key is not printable ASCII. Check it.")
        # The arguments of either of httpx's clients.
        self.connection: dict[str, Any] = {
            "base_url": base,
            "headers": {"Authorization": f"Bearer {key}"} if key else {},
            "timeout": httpx.Timeout(timeout, connect=CONNECT_SECONDS),
            # A proxy from the environment cannot reach this machine's loopback.
            "trust_env": base.host not in _LOOPBACK,
        }

    def json(self, method: str, path: str, **request: Any) -> Exchange[Any]:
        """The decoded reply."""
        reply = io.BytesIO()
        yield from self.send(method, path, reply, **request)
        try:
            return orjson.loads(reply.getvalue() or b"{}")
        except orjson.JSONDecodeError:
            raise self.stranger("something other than JSON") from None

    def send(
        self,
        method: str,
        path: str,
        reply: IO[bytes],
        *,
        query: Mapping[str, Any] | None = None,
        body: bytes | IO[bytes] | None = None,
        headers: Mapping[str, str] | None = None,
        progress: Progress | None = None,
    ) -> Exchange[None]:
        """Write the reply's body to `reply`. Both files must be able to seek."""
        params = {name: value for name, value in (query or {}).items() if value is not None}
        upload = None if body is None or isinstance(body, bytes) else _Upload(body)
        headers = {**(headers or {}), **(upload.headers if upload else {})}
        request = Send(method, path, upload or body, {"params": params, "headers": headers})
        in_doubt = False
        for attempt, pause in enumerate(pauses(FIRST_PAUSE_SECONDS, MAX_PAUSE_SECONDS)):
            try:
                response = yield request
                if response.is_success:
                    return (yield from _receive(reply, progress and _counter(response, progress)))
                # The delete whose reply was lost went through.
                if method == "DELETE" and response.status_code == 404 and in_doubt:
                    return None
                failure = yield from self._refusal(response)
                in_doubt |= response.status_code > 500
            except (httpx.InvalidURL, httpx.LocalProtocolError, UnicodeError) as error:
                raise errors.InvalidInputError(f"The request cannot be sent: {error}.") from None
            except httpx.RequestError as error:
                failure = self._silence(error)
                in_doubt |= not isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)

            if not isinstance(failure, errors.UnavailableError):
                raise failure
            if attempt >= self._retries:
                break
            yield Pause(min(max(pause, failure.retry_after), MAX_PAUSE_SECONDS))
        raise _with_key(failure, headers.get("Idempotency-Key") if in_doubt else None)

    def listen(self, path: str, last_id: int) -> Exchange[None]:
        """Open a stream of events, for the caller to read. It is tried once."""
        headers = {"Accept": "text/event-stream", "Last-Event-ID": str(last_id)}
        timeout = httpx.Timeout(SILENCE_SECONDS, connect=CONNECT_SECONDS)
        response = yield Send("GET", path, None, {"headers": headers, "timeout": timeout})
        if not response.is_success:
            raise (yield from self._refusal(response))
        if not response.headers.get("Content-Type", "").startswith(headers["Accept"]):
            raise self.stranger("something other than a stream of events")

    def stranger(self, answer: str) -> errors.EigenstreamError:
        """The error for a reply that no Eigenstream server gives."""
        return errors.EigenstreamError(
            f"{self.url} answered with {answer}. Check that it is an Eigenstream server.",
            code="unexpected_reply",
        )

    def _refusal(self, response: httpx.Response) -> Exchange[errors.EigenstreamError]:
        yield from _receive(body := io.BytesIO())
        kind = _ERRORS.get(response.status_code, errors.EigenstreamError)
        try:
            problem = orjson.loads(body.getvalue())
            error = kind(str(problem["detail"]), code=str(problem["code"]))
        except (orjson.JSONDecodeError, KeyError, TypeError):
            other = self.stranger(f"{response.status_code} {response.reason_phrase}")
            error = kind(other.detail, code=other.code)
        error.status = response.status_code
        wait = response.headers.get("Retry-After", "")
        if isinstance(error, errors.UnavailableError) and wait.isdecimal():
            error.retry_after = float(wait)
        return error

    def _silence(self, error: httpx.RequestError) -> errors.EigenstreamError:
        if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
            return errors.UnavailableError(
                f"No server answers at {self.url} ({error}). "
                "Start one with `eigenstream serve`, or give its URL.",
                code="unreachable",
            )
        cause = "in time" if isinstance(error, httpx.TimeoutException) else f"in full ({error})"
        return errors.UnavailableError(f"{self.url} did not answer {cause}.", code="no_reply")


class _Upload:
    """A file's bytes from where it stood, read afresh for each attempt."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._start = file.tell()
        self.headers = {"Content-Length": str(file.seek(0, io.SEEK_END) - self._start)}

    def __iter__(self) -> Iterator[bytes]:
        self._file.seek(self._start)
        while chunk := self._file.read(UPLOAD_CHUNK_BYTES):
            yield chunk


def _receive(file: IO[bytes], count: Callable[[bytes], None] | None = None) -> Exchange[None]:
    """The reply's body, in place of what an earlier attempt left."""
    file.seek(0)
    file.truncate()
    while chunk := (yield Read()):
        file.write(chunk)
        if count:
            count(chunk)


def _counter(response: httpx.Response, progress: Progress) -> Callable[[bytes], None]:
    """A file that is sent while it is made has no length, but a csv's lines can be counted."""
    headers, size, lines = response.headers, 0, 0
    is_csv = headers.get("Content-Type", "").startswith("text/csv")
    rows = headers.get("Eigenstream-Most-Rows", "") if is_csv else ""

    def count(chunk: bytes) -> None:
        nonlocal size, lines
        size, lines = size + len(chunk), lines + chunk.count(b"\n")
        progress(size, min(1.0, lines / (int(rows) + 1)) if rows.isdecimal() else None)

    return count


def _with_key(error: errors.EigenstreamError, key: str | None) -> errors.EigenstreamError:
    if key is None:
        return error
    advice = (
        f"The batch may have been applied: to send it again safely, use the idempotency key {key}."
    )
    told = type(error)(f"{error.detail} {advice}", code=error.code)
    told.status = error.status
    return told


def _parse_url(url: str) -> httpx.URL:
    try:
        parsed = httpx.URL(url if "://" in url else f"http://{url}")
        if parsed.scheme in ("http", "https") and parsed.host and (parsed.port or 0) < 2**16:
            return parsed
    except (httpx.InvalidURL, UnicodeError):
        pass
    raise errors.InvalidInputError(
        f"{url!r:.100} is not a server's URL. Give one such as http://127.0.0.1:8000."
    )
