"""One family of errors, shared by the library, the server and the client."""

import json


def shown(value: object) -> str:
    """For a message: the value as the user wrote it, short and in ASCII."""
    try:
        text = json.dumps(value)
    except (TypeError, ValueError, RecursionError):
        text = f"<{type(value).__name__}>"
    return text if len(text) <= 60 else text[:57] + "..."


class EigenstreamError(Exception):
    """A failure with a stable `code`, and a `detail` that names the cause and the way out."""

    status = 500
    code = "internal_error"

    def __init__(self, detail: str, *, code: str | None = None) -> None:
        super().__init__(detail)
        self.detail = detail
        if code is not None:
            self.code = code


class InvalidInputError(EigenstreamError, ValueError):
    """The request cannot be carried out as given. Nothing was changed."""

    status = 422
    code = "invalid_input"


class UnauthorizedError(EigenstreamError):
    """The API key is missing or wrong."""

    status = 401
    code = "unauthorized"


class ForbiddenError(EigenstreamError):
    """The caller may not do this."""

    status = 403
    code = "forbidden"


class NotFoundError(EigenstreamError, LookupError):
    """There is no such graph or node."""

    status = 404
    code = "not_found"


class ConflictError(EigenstreamError):
    """The request disagrees with the graph as it now is."""

    status = 409
    code = "conflict"


class VersionMismatchError(ConflictError):
    """The graph has moved on from the version that the caller expected."""

    status = 412
    code = "version_mismatch"


class TooLargeError(EigenstreamError):
    """The input passes a configured limit."""

    status = 413
    code = "too_large"


class UnavailableError(EigenstreamError):
    """The service cannot answer now. The same request may succeed later."""

    status = 503
    code = "unavailable"
    retry_after = 0.0  # seconds, if a server named them


class BusyError(UnavailableError):
    """Too many requests are waiting."""

    status = 429
    code = "busy"


class InputWarning(UserWarning):
    """Part of a Python input was dropped, or its form was guessed. The batch is still applied."""
