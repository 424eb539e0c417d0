"""Routes for orchestrators and monitoring."""

from fastapi import APIRouter, Request, Response
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4

from eigenstream.api.contract.openapi import content, problems
from eigenstream.api.contract.schemas import Health
from eigenstream.api.http.context import context_of, key_of
from eigenstream.api.http.replies import JsonReply

router = APIRouter(tags=["Operations"])


@router.get("/healthz", response_model=Health, openapi_extra={"security": []})
async def check_alive(request: Request) -> Response:
    """The process is alive. Needs no key, and does not touch Redis."""
    return JsonReply(b'{"status":"ok"}')


@router.get(
    "/readyz", response_model=Health, responses=problems(503), openapi_extra={"security": []}
)
async def check_ready(request: Request) -> Response:
    """The kernels are compiled and Redis takes writes. Needs no key."""
    await context_of(request).runtime.check_ready()
    return JsonReply(b'{"status":"ready"}')


@router.get(
    "/metrics",
    response_class=Response,
    responses={200: content("text/plain"), **problems(401, 403)},
)
async def get_metrics(request: Request) -> Response:
    """Metrics of this process and of the key's graphs, in the Prometheus text format."""
    context = context_of(request)
    body = await context.metrics.render(context.runtime, key_of(request).reaches)
    return Response(body, media_type=CONTENT_TYPE_PLAIN_0_0_4)
