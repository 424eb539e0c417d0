"""Errors as problem replies (RFC 9457)."""

import json
from http import HTTPStatus

from starlette.responses import Response

from eigenstream.errors import EigenstreamError, UnauthorizedError, UnavailableError

PROBLEM_TYPE = "application/problem+json"
# Queues drain and Redis reconnects within moments, so callers need not wait longer.
RETRY_AFTER_SECONDS = 1


def problem(status: int, code: str, detail: str, headers: dict[str, str] | None = None) -> Response:
    body = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "code": code,
        # A detail may quote bad input, and a lone surrogate is not valid in any encoding.
        "detail": detail.encode(errors="backslashreplace").decode(),
    }
    return Response(json.dumps(body, ensure_ascii=False), status, headers, PROBLEM_TYPE)


def problem_for(error: EigenstreamError) -> Response:
    headers = {}
    if isinstance(error, UnavailableError):
        headers["Retry-After"] = str(RETRY_AFTER_SECONDS)
    elif isinstance(error, UnauthorizedError):
        headers["WWW-Authenticate"] = "Bearer"
    return problem(error.status, error.code, error.detail, headers)
