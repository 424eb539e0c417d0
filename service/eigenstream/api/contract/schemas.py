"""The shapes of the replies. They make the schema; the routes encode their replies directly."""

from typing import Any, Literal, get_type_hints

from pydantic import BaseModel, Field, create_model

from eigenstream.formats.options import ImportReport
from eigenstream.graph.offsets import MAX_NAME_LENGTH, MAX_OFFSET_LENGTH, MAX_SOURCES
from eigenstream.reads import erasure
from eigenstream.reads.base import GraphName, Reply, Version
from eigenstream.results import Update
from eigenstream.runtime.results import GraphInfo, HistoryPoint
from eigenstream.spectral.settings import GraphSettings

EXAMPLE_BATCH = {
    "add_edges": [["ann", "bob"], ["bob", "cy", 2.5]],
    "increment_edges": [["ann", "cy", 1]],
    "remove_nodes": ["zed"],
}


class Problem(BaseModel):
    """An error, as in RFC 9457."""

    type: str = Field(examples=["about:blank"])
    title: str = Field(examples=["Not Found"])
    status: int = Field(examples=[404])
    code: str = Field(description="Stable, for programs.", examples=["graph_not_found"])
    detail: str = Field(description="The cause, the place and the way out, for people.")


class Health(BaseModel):
    status: Literal["ok", "ready"]


class Graph(GraphInfo):
    pass


class GraphList(BaseModel):
    graphs: list[Graph]


def fields_of(record: type) -> dict[str, Any]:
    """A dataclass's fields, for a model in which all are required."""
    return {name: (kind, ...) for name, kind in get_type_hints(record, include_extras=True).items()}


UPDATE_FIELDS = fields_of(Update)
Updated = create_model("Updated", graph=(GraphName, ...), **UPDATE_FIELDS)
Imported = create_model("Imported", __base__=Updated, file=(ImportReport, ...))
Erased = create_model("Erased", graph=(GraphName, ...), **fields_of(erasure.Erased))
Step = create_model("Step", **fields_of(HistoryPoint))


class History(BaseModel):
    graph: GraphName
    version: Version
    history: list[Step]  # type: ignore[valid-type]


def schema_of(reply: type[Reply]) -> type[Reply]:
    """A read's reply under its name in the schema: `Embedding` for `EmbeddingReply`."""
    return create_model(reply.__name__.removesuffix("Reply"), __base__=reply)


def request_schemas() -> dict[str, Any]:
    """The JSON bodies. Batches are read by `graph.parse`, so no model describes them."""
    node = {"$ref": "#/components/schemas/NodeId"}
    nodes = {"type": "array", "items": node}
    edges = {"type": "array", "items": {"$ref": "#/components/schemas/Edge"}}
    weight = {"type": "number", "description": "0, or from 1e-100 to 1e100 in magnitude."}
    time = {"$ref": "#/components/schemas/Time"}
    value = {
        "description": "Null removes it.",
        "type": ["string", "number", "boolean", "array", "null"],
        "items": {"type": "string"},
    }
    settings = GraphSettings.model_json_schema()
    return {
        "NodeId": {
            "description": 'A string or an integer. 7 and "7" are one node.',
            "anyOf": [{"type": "string", "minLength": 1}, {"type": "integer"}],
        },
        "Time": {
            "description": "Unix seconds, or ISO 8601, which is in UTC unless it names a zone.",
            "anyOf": [{"type": "number"}, {"type": "string"}, {"type": "null"}],
        },
        "Edge": {
            "description": "Both ways, unless the graph is directed. The default weight is 1.",
            "anyOf": [
                {
                    "type": "array",
                    "prefixItems": [node, node, weight],
                    "minItems": 2,
                    "maxItems": 3,
                },
                {
                    "type": "object",
                    "properties": {"source": node, "target": node, "weight": weight, "time": time},
                    "required": ["source", "target"],
                    "additionalProperties": False,
                },
            ],
        },
        "Offset": {
            "description": "A place in a source. Null: the graph has no such source.",
            "anyOf": [
                {"type": "integer", "minimum": 0, "maximum": 2**63 - 1},
                {"type": "string", "minLength": 1, "maxLength": MAX_OFFSET_LENGTH},
                {"type": "null"},
            ],
        },
        "Batch": {
            "description": "Changes that apply together, in the order of the fields here.",
            "type": "object",
            "properties": {
                "remove_nodes": {**nodes, "description": "Removed with their edges."},
                "remove_edges": edges,
                "add_nodes": nodes,
                "add_edges": {**edges, "description": "Sets weights; the last mention wins."},
                "increment_edges": {**edges, "description": "Adds to weights."},
                "set_attributes": {
                    "description": "Each node's new values by name. A missing node is created.",
                    "type": "object",
                    "propertyNames": {"minLength": 1},
                    "additionalProperties": {"type": "object", "additionalProperties": value},
                },
                "time": {**time, "description": "For edges with no time of their own."},
                "offsets": {
                    "description": "From where to where the batch moves each named source. "
                    "409 unless it starts where the graph stands.",
                    "type": "object",
                    "maxProperties": MAX_SOURCES,
                    "propertyNames": {"minLength": 1, "maxLength": MAX_NAME_LENGTH},
                    "additionalProperties": {
                        "type": "array",
                        "items": {"$ref": "#/components/schemas/Offset"},
                        "minItems": 2,
                        "maxItems": 2,
                    },
                },
            },
            "additionalProperties": False,
        },
        "Erasure": {
            "type": "object",
            "properties": {"nodes": {**nodes, "minItems": 1, "maxItems": erasure.MAX_ERASED}},
            "required": ["nodes"],
            "additionalProperties": False,
        },
        "SettingsChange": {
            "description": "The settings to change. Those left out keep their values.",
            "type": "object",
            "properties": {
                name: {key: value for key, value in field.items() if key != "default"}
                for name, field in settings["properties"].items()
            },
            "additionalProperties": False,
        },
    }
