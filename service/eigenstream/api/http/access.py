"""Who may call: API keys, or without them, anyone but a foreign web page."""

import functools
import ipaddress
import logging
import os
from contextlib import suppress
from pathlib import Path

from eigenstream.api.keys import EVERY_GRAPH, Key, digest_of, read_keys
from eigenstream.errors import (
    ForbiddenError,
    InvalidInputError,
    UnauthorizedError,
    UnavailableError,
)
from eigenstream.settings import PREFIX, Settings

logger = logging.getLogger("eigenstream.api")

Headers = dict[bytes, bytes]

OPEN_PATHS = frozenset({"/healthz", "/readyz"})
# These name no graph, and show a key only what it reaches. Other such routes need a key for all.
FILTERED_PATHS = frozenset({"/graphs", "/metrics", "/access"})


def _key_for_all(name: str, digest: str, *, read_only: bool) -> Key:
    """Its name is one that no keys file can hold."""
    return Key.model_construct(name=name, sha256=digest, graphs=[EVERY_GRAPH], read_only=read_only)


ANYONE = _key_for_all("(none)", "", read_only=False)


def authorize(key: Key, template: str, graph: str | None, *, writes: bool) -> None:
    """A refusal does not tell whether the graph exists."""
    if not (
        EVERY_GRAPH in key.graphs
        or (template in FILTERED_PATHS if graph is None else key.reaches(graph))
    ):
        raise ForbiddenError(
            f"This key reaches only the graphs {', '.join(key.graphs)}.", code="graph_not_allowed"
        )
    if writes and key.read_only:
        raise ForbiddenError(
            "This key allows reads alone. Ask whoever runs this server for one that writes.",
            code="read_only_key",
        )


class _KeysFile:
    """The keys that a file has now. If it is broken at the start, this raises."""

    def __init__(self, path: Path) -> None:
        self._path, self._name = path, os.fsencode(path)
        self._stamp = self._stamp_now()
        self._keys: dict[str, Key] | None = self._read()

    def find(self, digest: str) -> Key | None:
        """A broken file allows nothing: the edit that broke it may have been a revocation."""
        if (stamp := self._stamp_now()) != self._stamp or self._keys is None:
            is_news, self._stamp, self._keys = stamp != self._stamp, stamp, None
            try:
                self._keys = self._read()
            except InvalidInputError as error:
                logger.log(logging.ERROR if is_news else logging.DEBUG, error.detail)
                raise UnavailableError(
                    "The server cannot read its keys file. Its log has the cause.",
                    code="keys_unavailable",
                ) from None
        return self._keys.get(digest)

    def _read(self) -> dict[str, Key]:
        return {key.sha256: key for key in read_keys(self._path)}

    def _stamp_now(self) -> tuple[int, ...]:
        try:
            status = os.stat(self._name)  # noqa: PTH116  (it is in every request's way)
        except OSError:
            return ()
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


class Access:
    """Tells a request's key from its headers. A server with no keys checks the host instead."""

    def __init__(self, settings: Settings) -> None:
        self._has_keys, self._keys = settings.has_keys, dict[str, Key]()
        for name, read_only in ("api_key", False), ("read_only_api_key", True):
            if secret := getattr(settings, name):
                digest, variable = digest_of(secret.get_secret_value().encode()), name.upper()
                self._keys[digest] = _key_for_all(
                    f"${PREFIX}{variable}", digest, read_only=read_only
                )
        self._file = _KeysFile(settings.keys_file) if settings.keys_file else None
        self._hosts = {_host_name(name) for name in settings.allowed_hosts.split(",")}

    def key_of(self, headers: Headers) -> Key:
        if not self._has_keys:
            self._check_host(headers.get(b"host"))
            self._check_origin(headers)
            return ANYONE
        scheme, _, secret = headers.get(b"authorization", b"").partition(b" ")
        if scheme.lower() != b"bearer":
            raise UnauthorizedError(
                "This server needs an API key. Send the header Authorization: Bearer <key>."
            )
        # The time that a look-up takes can tell only of a digest, which leads to no key.
        digest = digest_of(secret.strip())
        if key := self._keys.get(digest) or (self._file.find(digest) if self._file else None):
            return key
        raise UnauthorizedError("The API key is wrong. Ask whoever runs this server for it.")

    def still_reaches(self, headers: Headers, graph: str) -> bool:
        """For a reply that stays open."""
        with suppress(UnauthorizedError, UnavailableError):
            return self.key_of(headers).reaches(graph)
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
