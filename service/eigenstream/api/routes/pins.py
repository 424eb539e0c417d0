"""Routes that make, list and delete pins."""

import dataclasses
from typing import Annotated

from fastapi import APIRouter, Path, Request, Response
from pydantic import create_model

from eigenstream.api.contract.openapi import GRAPH_PROBLEMS, IDEMPOTENCY_KEY, IF_MATCH, problems
from eigenstream.api.contract.queries import GraphId, NoParameters
from eigenstream.api.contract.schemas import fields_of
from eigenstream.api.http.context import context_of, expected_version, idempotency_key
from eigenstream.api.http.replies import JsonReply, encode
from eigenstream.reads.base import GraphName, Reply
from eigenstream.reads.pins import PIN_NAME_PATTERN, PinInfo, check_pin_name

router = APIRouter(tags=["Pins"], responses=GRAPH_PROBLEMS)

Name = Annotated[
    str, Path(pattern=PIN_NAME_PATTERN, description="The pin's name.", examples=["model-1"])
]
Pin = create_model("Pin", graph=(GraphName, ...), **fields_of(PinInfo))


class PinList(Reply):
    pins: list[PinInfo]


@router.put(
    "/graphs/{graph}/pins/{name}",
    status_code=201,
    response_model=Pin,
    responses=problems(409, 412),
    openapi_extra={"parameters": [IF_MATCH, IDEMPOTENCY_KEY]},
)
async def create_pin(request: Request, graph: GraphId, name: Name) -> Response:
    """Keep the current version's vectors, for every tracked operator. The version stays."""
    pin = await context_of(request).runtime.pins.create(
        graph,
        check_pin_name(name),
        if_version=expected_version(request),
        key=idempotency_key(request),
    )
    return JsonReply(encode({"graph": graph} | dataclasses.asdict(pin)), pin.version, 201)


@router.get("/graphs/{graph}/pins", response_model=PinList)
async def list_pins(request: Request, graph: GraphId) -> Response:
    """A graph's pins, oldest first."""
    runtime = context_of(request).runtime
    pins, info = await runtime.pins.listed(graph), await runtime.info(graph)
    state = {name: getattr(info, name) for name in Reply.model_fields}
    return JsonReply(encode(state | {"pins": pins}))


@router.post("/graphs/{graph}/pins", response_model=PinList)
async def post_pins(request: Request, graph: GraphId, query: NoParameters) -> Response:
    """A graph's pins, as by GET."""
    return await list_pins(request, graph)


@router.delete(
    "/graphs/{graph}/pins/{name}",
    status_code=204,
    responses=problems(412),
    openapi_extra={"parameters": [IF_MATCH]},
)
async def delete_pin(request: Request, graph: GraphId, name: Name) -> Response:
    """Delete a pin."""
    pins = context_of(request).runtime.pins
    await pins.delete(graph, check_pin_name(name), if_version=expected_version(request))
    return Response(status_code=204)
