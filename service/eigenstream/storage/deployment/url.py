"""The Redis URL, checked before anything connects. No error repeats it: it may hold a password."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, unquote, urlsplit

from redis.asyncio import ConnectionPool
from redis.asyncio.connection import parse_url
from redis.exceptions import RedisError

from eigenstream.errors import InvalidInputError

SENTINEL_SUFFIX = "+sentinel"
SENTINEL_PORT = 26379

_GENERAL = {
    *("db", "username", "password", "client_name", "lib_name", "lib_version", "max_connections"),
    *("socket_timeout", "socket_connect_timeout", "socket_read_size", "health_check_interval"),
}
_TCP = {"host", "port", "socket_keepalive"}
_TLS_FILES = {"ssl_ca_certs", "ssl_ca_path", "ssl_certfile", "ssl_keyfile"}
_TLS = _TLS_FILES | {
    *("ssl_ca_data", "ssl_cert_reqs", "ssl_check_hostname", "ssl_ciphers", "ssl_min_version"),
    *("ssl_include_verify_flags", "ssl_exclude_verify_flags", "ssl_password"),
}
_SENTINEL = {"sentinel_username", "sentinel_password"}
# Harmless in a URL that other programs share, but the protocol and the retries here are our own.
_IGNORED = {
    *("protocol", "legacy_responses", "encoding", "encoding_errors"),
    *("retry_on_timeout", "retry_on_error"),
}
_BY_SCHEME = {"redis": _TCP, "rediss": _TCP | _TLS, "unix": {"path"}}

_FORMS = (
    "Give redis://host:port, rediss://host:port, unix:///path or "
    "redis+sentinel://host:port,host:port/name, with any password percent-encoded."
)


@dataclass(frozen=True, slots=True, repr=False)
class RedisUrl:
    """`options` are redis-py's, for one connection. With `sentinels`, those give the address."""

    options: dict[str, Any]
    tls: bool
    sentinels: list[tuple[str, int]] = field(default_factory=list)
    primary_name: str = ""
    sentinel_login: dict[str, str] = field(default_factory=dict)


def read_url(url: str) -> RedisUrl:
    scheme, separator, rest = url.partition("://")
    scheme = scheme.lower()
    try:
        if scheme in ("redis" + SENTINEL_SUFFIX, "rediss" + SENTINEL_SUFFIX):
            return _read_sentinel_url(scheme.removesuffix(SENTINEL_SUFFIX), rest)
        return RedisUrl(_options(scheme, scheme + separator + rest, set()), scheme == "rediss")
    except InvalidInputError:
        raise
    except (ValueError, KeyError):
        raise _refusal(f"cannot be read. {_FORMS}") from None


def _read_sentinel_url(scheme: str, rest: str) -> RedisUrl:
    """`rest` is user:password@host:port,host:port/name/db?options."""
    rest, _, query = rest.partition("?")
    authority, _, path = rest.partition("/")
    login, at, hosts = authority.rpartition("@")
    name, _, db = path.partition("/")
    places = [urlsplit(f"//{host}") for host in hosts.split(",")]
    sentinels = [(place.hostname or "", place.port or SENTINEL_PORT) for place in places]
    if not (name and all(host for host, _ in sentinels)):
        raise ValueError
    options = _options(scheme, f"{scheme}://{login}{at}/{int(db or 0)}?{query}", _SENTINEL)
    own = {key.removeprefix("sentinel_"): options.pop(key) for key in _SENTINEL & set(options)}
    return RedisUrl(options, scheme == "rediss", sentinels, unquote(name), own)


def _options(scheme: str, url: str, also_allowed: set[str]) -> dict[str, Any]:
    parts = urlsplit(url)
    allowed = _GENERAL | _IGNORED | _BY_SCHEME[scheme] | also_allowed
    for name, (value, *_) in parse_qs(parts.query).items():
        if name not in allowed:
            if "@" in parts.query:  # What looks like an option may be part of a password.
                raise ValueError
            raise _refusal(f"has the option {name!r:.40}, which cannot be used. {_way_out(name)}")
        if name in _TLS_FILES and not Path(value).exists():
            raise _refusal(f"names a file that is not there, in {name}. Correct its path.")
    try:
        options: dict[str, Any] = {k: v for k, v in parse_url(url).items() if k not in _IGNORED}
        pool: Any = ConnectionPool(**{k: v for k, v in options.items() if k not in _SENTINEL})
        pool.make_connection()  # This checks the values, and does not connect.
    except (ValueError, TypeError, RedisError) as error:
        if named := [name for name in allowed if f"'{name}'" in str(error).replace('"', "'")]:
            raise _refusal(f"has a value of {named[0]} that is not allowed. Correct it.") from None
        if isinstance(error, RedisError):
            raise _refusal(f"has an option with a wrong value: {error!s:.80}.") from None
        raise ValueError from None
    return options


def _way_out(option: str) -> str:
    if option in _TLS or option == "ssl":
        return "For TLS, begin the URL with rediss://, and keep only options that begin with ssl_."
    if option in _SENTINEL:
        return "For Sentinel, begin the URL with redis+sentinel://."
    if "timeout" in option:
        return "Remove it, and set EIGENSTREAM_REDIS_TIMEOUT."
    return "Remove it."


def _refusal(problem: str) -> InvalidInputError:
    return InvalidInputError(
        f"The Redis URL (--redis-url, EIGENSTREAM_REDIS_URL) {problem}",
        code="invalid_configuration",
    )
