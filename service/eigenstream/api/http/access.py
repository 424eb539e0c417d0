"""Who may call: API keys, or without them, anyone but a foreign web page."""

import functools
import hashlib
import hmac
import ipaddress

from pydantic import SecretStr

from eigenstream.errors import ForbiddenError, UnauthorizedError
from eigenstream.settings import Settings

Headers = dict[bytes, bytes]


class Access:
    """Checks the headers of each request against the server's keys, or its allowed hosts."""

    def __init__(self, settings: Settings) -> None:
        self._has_keys = settings.has_keys
        self._full = _digest_of(settings.api_key)
        self._read_only = _digest_of(settings.read_only_api_key)
        self._hosts = {_host_name(name) for name in settings.allowed_hosts.split(",")}

    def check(self, headers: Headers, *, writes: bool) -> bool:
        """Raises unless the request may go ahead. Returns whether its sender may write."""
        if self._has_keys:
            return self._check_key(headers.get(b"authorization", b""), writes)
        self._check_host(headers.get(b"host"))
        self._check_origin(headers)
        return True

    def _check_key(self, authorization: bytes, writes: bool) -> bool:
        scheme, _, key = authorization.partition(b" ")
        if scheme.lower() != b"bearer":
            raise UnauthorizedError(
                "This server needs an API key. Send the header Authorization: Bearer <key>."
            )
        # Digests have one length, so not even the key's length shows in the timing.
        digest = hashlib.sha256(key.strip()).digest()
        if hmac.compare_digest(digest, self._full):
            return True
        if not hmac.compare_digest(digest, self._read_only):
            raise UnauthorizedError("The API key is wrong. Ask whoever runs this server for it.")
        if writes:
            raise ForbiddenError(
                "This key allows reads alone. Writes need the key in EIGENSTREAM_API_KEY.",
                code="read_only_key",
            )
        return False

    def _check_host(self, host: bytes | None) -> None:
        """A page can point its own domain at this machine, but cannot forge the Host header."""
        if host is None or _needs_no_dns(host):
            return
        name = _host_name(host.decode("latin-1"))
        if name not in self._hosts and "*" not in self._hosts:
            raise ForbiddenError(
                f"This server has no API key, and does not answer to the name {name!a:.100}. "
                "Add the name to EIGENSTREAM_ALLOWED_HOSTS, or set EIGENSTREAM_API_KEY.",
                code="host_not_allowed",
            )

    def _check_origin(self, headers: Headers) -> None:
        """Browsers leave Origin off a plain GET, but then say where it came from in Sec-Fetch."""
        origin = headers.get(b"origin")
        if origin is None:
            foreign = headers.get(b"sec-fetch-site") in (b"cross-site", b"same-site")
        else:
            foreign = origin.partition(b"://")[2].lower() != headers.get(b"host", b"?").lower()
        if foreign:
            raise ForbiddenError(
                "This server has no API key, and refuses web pages from other origins. Use its "
                "own dashboard; behind a proxy, pass the Host header on unchanged.",
                code="origin_not_allowed",
            )


def _digest_of(key: SecretStr | None) -> bytes:
    """Empty, which matches nothing, for a key that is not set."""
    return hashlib.sha256(key.get_secret_value().encode()).digest() if key else b""


def _host_name(host: str) -> str:
    """`Example.org:80` as `example.org`, and `[::1]:80` as `::1`."""
    host = host.strip().lower()
    return host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]


@functools.lru_cache(maxsize=64)
def _needs_no_dns(host: bytes) -> bool:
    name = _host_name(host.decode("latin-1"))
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return name == "localhost"
    return True
