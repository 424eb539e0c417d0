"""The Redis that holds a stream. Its URL may hold a password, so no message repeats it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import redis
from redis import exceptions
from redis.backoff import NoBackoff
from redis.retry import Retry

from eigenstream.errors import EigenstreamError, InvalidInputError, UnavailableError

TIMEOUT_SECONDS = 10.0
# A Redis that restarts, fails over or is full for now.
_PASSING = (
    exceptions.ConnectionError,
    exceptions.TimeoutError,
    exceptions.ReadOnlyError,
    exceptions.OutOfMemoryError,
    exceptions.ClusterDownError,
    exceptions.TryAgainError,
    exceptions.WatchError,
)


def connect(url: str) -> redis.Redis:
    """A client whose replies about streams are left as Redis sends them, which is far quicker."""
    try:
        options: dict[str, Any] = redis.connection.parse_url(url)  # type: ignore[no-untyped-call]
        timeouts = {"socket_timeout": TIMEOUT_SECONDS, "socket_connect_timeout": TIMEOUT_SECONDS}
        fixed = {"protocol": 2, "decode_responses": False, "retry": Retry(NoBackoff(), 0)}
        options = {**timeouts, **options, **fixed}
        pool = redis.ConnectionPool(**options)
        pool.connection_class(**pool.connection_kwargs)  # Unknown options fail here.
    except (ValueError, TypeError, redis.RedisError):
        raise InvalidInputError(
            "The source's URL cannot be used. Give one such as redis://host:6379, "
            "rediss://user:password@host:6380 or unix:///path, with only redis-py's options.",
            code="invalid_source",
        ) from None
    client = redis.Redis.from_pool(pool)
    for command in "XRANGE", "XREVRANGE", "XREAD", "XINFO STREAM":
        client.response_callbacks.pop(command, None)
    return client


@contextmanager
def translating(key: str) -> Iterator[None]:
    """Turn a Redis fault into one that is waited out, or one that says what to change."""
    try:
        yield
    except exceptions.AuthenticationError:
        raise _refusal("It refuses the user or the password. Check the source's URL.") from None
    except _PASSING as error:
        raise _away(error) from None
    except redis.RedisError as error:
        if str(error).startswith("BUSY"):
            raise _away(error) from None
        if isinstance(error, exceptions.AskError):
            raise _refusal(f"It is a cluster. Give the node with {key!r}: {error}.") from None
        if "WRONGTYPE" in str(error):
            raise _refusal(f"Its key {key!r} is not a stream. Name another.") from None
        raise _refusal(f"{str(error).rpartition('caused error: ')[2]:.300}") from None


def _away(error: Exception) -> UnavailableError:
    detail = f"The source's Redis is not available ({str(error).rstrip('.'):.200})."
    return UnavailableError(detail, code="source_unavailable")


def _refusal(detail: str) -> EigenstreamError:
    return EigenstreamError(f"The source's Redis cannot be used. {detail}", code="invalid_source")
