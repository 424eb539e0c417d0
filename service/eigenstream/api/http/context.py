"""What a route has at hand: the server's parts, and the request's headers."""

import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from starlette.requests import Request

from eigenstream.api.http.access import Access
from eigenstream.api.http.bodies import Bodies
from eigenstream.api.http.event_stream import Listeners, gone
from eigenstream.api.keys import Key
from eigenstream.api.metrics import Metrics
from eigenstream.errors import InvalidInputError
from eigenstream.reads.cost import Cost, Size
from eigenstream.runtime.read.admission import Demand
from eigenstream.runtime.results import Idempotency
from eigenstream.runtime.service import Runtime
from eigenstream.settings import Settings

MAX_IDEMPOTENCY_KEY_LENGTH = 255
# Proxies that compress a reply weaken its tag, and shells eat the quotes: both still name it.
_VERSION_TAG = re.compile(rb'(?:W/)?("?)([0-9]{1,18})\1')


@dataclass(frozen=True, slots=True)
class Context:
    """The parts of one server, which all its requests share."""

    settings: Settings
    runtime: Runtime
    metrics: Metrics
    bodies: Bodies
    listeners: Listeners
    access: Access


def context_of(request: Request) -> Context:
    context: Context = request.scope["context"]
    return context


def key_of(request: Request) -> Key:
    key: Key = request.scope["key"]
    return key


def demand_of(request: Request, cost: Callable[[Size], Cost] = lambda _: Cost()) -> Demand:
    """For this request's read. The gateway frees its memory when the reply has been sent."""
    demand = request.scope["demand"] = Demand(cost, partial(gone, request.receive))
    return demand


def is_from_dashboard(request: Request) -> bool:
    return b"eigenstream-dashboard" in request.scope["header_map"]


def expected_version(request: Request) -> int | None:
    """The version that If-Match names."""
    tag = request.scope["header_map"].get(b"if-match")
    if tag is None:
        return None
    if match := _VERSION_TAG.fullmatch(tag):
        return int(match[2])
    raise InvalidInputError(
        f'If-Match: {tag.decode("latin-1")!a:.60} is not a version. Give one in quotes, as "7".',
        code="invalid_header",
    )


def idempotency_key(request: Request) -> str | None:
    key: bytes | None = request.scope["header_map"].get(b"idempotency-key")
    if key is None:
        return None
    if not 0 < len(key) <= MAX_IDEMPOTENCY_KEY_LENGTH:
        raise InvalidInputError(
            f"Idempotency-Key has {len(key)} characters. "
            f"Give 1 to {MAX_IDEMPOTENCY_KEY_LENGTH}, such as a UUID.",
            code="invalid_header",
        )
    return key.decode("latin-1")


def idempotency_of(key: str | None, reading: str, body: bytes) -> Idempotency | None:
    """Ties a key to a body and to the way it is read. Stored digests outlive releases."""
    if key is None:
        return None
    digest = hashlib.sha256(reading.encode() + b"\0")
    digest.update(body)
    return Idempotency(key, digest.hexdigest()[:32])
