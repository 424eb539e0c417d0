"""The dashboard and the API reference: static files that load nothing from elsewhere."""

import functools
import hashlib
from importlib.resources import files
from pathlib import PurePosixPath

from fastapi import APIRouter, HTTPException, Request, Response

router = APIRouter(include_in_schema=False)

MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
SWAGGER_FILES = ("swagger-ui-bundle.js", "swagger-ui.css")
# No inline script or style, so a node id could not run even if it reached the page as markup.
CONTENT_SECURITY_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


@router.api_route("/", methods=["GET", "HEAD"])
def dashboard(request: Request) -> Response:
    return static_file(request, "index.html")


@router.api_route("/docs", methods=["GET", "HEAD"])
def api_reference(request: Request) -> Response:
    return static_file(request, "docs.html")


@router.api_route("/static/{name}", methods=["GET", "HEAD"])
def static_file(request: Request, name: str) -> Response:
    """Browsers check the tag on every load, so an upgrade never mixes old and new files."""
    if name not in _contents():
        raise HTTPException(404)
    content, tag = _contents()[name]
    headers = {
        "Cache-Control": "no-cache",
        "Content-Security-Policy": CONTENT_SECURITY_POLICY,
        "ETag": tag,
        "Referrer-Policy": "same-origin",
        "X-Content-Type-Options": "nosniff",
    }
    if tag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(content, headers=headers, media_type=MEDIA_TYPES[PurePosixPath(name).suffix])


@functools.cache
def _contents() -> dict[str, tuple[bytes, str]]:
    """Each file's bytes and tag, by name. A request is never turned into a path."""
    sources = [
        *(files(__name__) / "static").iterdir(),
        *(files("fastapi_swagger.resources") / name for name in SWAGGER_FILES),
    ]
    served = [source for source in sources if PurePosixPath(source.name).suffix in MEDIA_TYPES]
    contents = {source.name: source.read_bytes() for source in served}
    return {
        name: (content, f'"{hashlib.sha256(content).hexdigest()[:16]}"')
        for name, content in contents.items()
    }
