"""The Redis that holds a stream. Its URL may hold a password, so no message repeats it."""

from collections.abc import Callable
from typing import Any, TypeVar

import redis
from redis import exceptions
from redis.backoff import NoBackoff
from redis.retry import Retry

from eigenstream.errors import EigenstreamError, InvalidInputError, UnavailableError

T = TypeVar("T")

TIMEOUT_SECONDS = 10.0
# A Redis that restarts, fails over, moves the key or cannot write for now.
_PASSING = (
    exceptions.ConnectionError,
    exceptions.TimeoutError,
    exceptions.ReadOnlyError,
    exceptions.OutOfMemoryError,
    exceptions.ClusterDownError,
    exceptions.TryAgainError,
    exceptions.AskError,
    exceptions.WatchError,
)
# The same, where redis-py has no class.
_PASSING_REPLIES = ("BUSY", "UNBLOCKED", "NOREPLICAS", "MISCONF")


class Link:
    """The connection for one key. In a cluster it follows the key to its node."""

    def __init__(self, url: str, key: str) -> None:
        self.key = key
        timeouts = {"socket_timeout": TIMEOUT_SECONDS, "socket_connect_timeout": TIMEOUT_SECONDS}
        fixed = {"protocol": 2, "decode_responses": False, "retry": Retry(NoBackoff(), 0)}
        try:
            given: dict[str, Any] = redis.connection.parse_url(url)  # type: ignore[no-untyped-call]
            self._options = {**timeouts, **given, **fixed}
            self._client = _client(self._options)
        except (ValueError, TypeError, redis.RedisError):
            raise InvalidInputError(
                "The source's URL cannot be used. Give one such as redis://host:6379, "
                "rediss://user:password@host:6380 or unix:///path, with only redis-py's options.",
                code="invalid_source",
            ) from None

    def run(self, act: Callable[[Any], T]) -> T:
        """Call `act` with a client. A fault is one to wait out, or one that says what to change."""
        try:
            try:
                return act(self._client)
            except exceptions.MovedError as moved:
                if "path" in self._options:
                    raise _refusal(f"It is a cluster. Give the node with {self.key!r}.") from None
                # A node that announces no host means the one that was dialled.
                self._redial(port=moved.port, **({"host": moved.host} if moved.host else {}))
                return act(self._client)
        except redis.RedisError as error:
            self._redial()  # The URL may lead to a new primary by now.
            raise self._translated(error) from None

    def close(self) -> None:
        self._client.close()

    def _redial(self, **address: Any) -> None:
        self._client.close()
        self._client = _client(self._options | address)

    def _translated(self, error: redis.RedisError) -> EigenstreamError:
        reply = str(error).rpartition("caused error: ")[2]
        if isinstance(error, exceptions.AuthenticationError):
            return _refusal("It refuses the user or the password. Check the source's URL.")
        if isinstance(error, _PASSING) or reply.startswith(_PASSING_REPLIES):
            detail = f"The source's Redis is not available ({reply.rstrip('.'):.200})."
            return UnavailableError(detail, code="source_unavailable")
        if "WRONGTYPE" in reply:
            return _refusal(f"Its key {self.key!r} is not a stream. Name another.")
        return _refusal(f"{reply:.300}")


def _client(options: dict[str, Any]) -> redis.Redis:
    """Its replies about streams are left as Redis sends them, which is far quicker."""
    pool = redis.ConnectionPool(**options)
    pool.connection_class(**pool.connection_kwargs)  # Unknown options fail here.
    client = redis.Redis.from_pool(pool)
    for command in "XREVRANGE", "XREAD", "XINFO STREAM":
        client.response_callbacks.pop(command, None)
    return client


def _refusal(detail: str) -> EigenstreamError:
    return EigenstreamError(f"The source's Redis cannot be used. {detail}", code="invalid_source")
