"""The shapes of the replies. They make the schema; the routes encode their replies directly."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from eigenstream.formats.options import ImportReport
from eigenstream.spectral.settings import GraphSettings, OperatorName

EXAMPLE_BATCH = {
    "add_edges": [["ann", "bob"], ["bob", "cy", 2.5]],
    "increment_edges": [["ann", "cy", 1]],
    "remove_nodes": ["zed"],
}

_RESIDUAL = "The largest scaled ‖Mx − λx‖ of the served pairs, against the current graph."
_CONVERGED = "False if the solver stopped short of the tolerance."
_REGULARIZATION = "The τ in use, for the normalized Laplacian."
_NEXT_CURSOR = "Pass as `cursor` for the next page; null on the last."


class Problem(BaseModel):
    """An error, as in RFC 9457."""

    type: str = Field(examples=["about:blank"])
    title: str = Field(examples=["Not Found"])
    status: int = Field(examples=[404])
    code: str = Field(description="Stable, for programs.", examples=["graph_not_found"])
    detail: str = Field(description="The cause, the place and the way out, for people.")


class Health(BaseModel):
    status: Literal["ok", "ready"]


class _AboutGraph(BaseModel):
    graph: str = Field(examples=["friends"])
    version: int = Field(ge=0, description="The count of batches applied.", examples=[3])


class _WithResidual(_AboutGraph):
    residual: float = Field(ge=0, description=_RESIDUAL, examples=[0.004])
    converged: bool = Field(description=_CONVERGED, examples=[True])


class _WithCounts(_WithResidual):
    node_count: int = Field(ge=0, examples=[3])
    edge_count: int = Field(ge=0, description="A self-loop counts as one.", examples=[3])


class Graph(_WithCounts):
    settings: GraphSettings


class GraphList(BaseModel):
    graphs: list[Graph]


class Updated(_WithCounts):
    ignored: int = Field(ge=0, description="Removals of what was absent.", examples=[1])
    refined: bool = Field(description="Whether the step needed refinement.", examples=[False])
    elapsed_ms: float = Field(ge=0, description="Time in the queue and the step.", examples=[1.4])


class Imported(Updated):
    file: ImportReport


class Step(BaseModel):
    version: int
    residual: float
    refined: bool
    elapsed_ms: float
    node_count: int
    edge_count: int
    time: float = Field(description="Unix seconds.")


class History(_AboutGraph):
    history: list[Step]


class Embedding(_WithResidual):
    operator: OperatorName
    regularization: float | None = Field(description=_REGULARIZATION, examples=[None])
    node_count: int = Field(ge=0, description="Of the graph, not of this page.", examples=[2])
    eigenvalues: list[float] = Field(examples=[[1.0, -1.0]])
    nodes: list[str] = Field(examples=[["ann", "bob"]])
    vectors: list[list[float]] = Field(examples=[[[0.707, 0.707], [0.707, -0.707]]])
    next_cursor: str | None = Field(description=_NEXT_CURSOR, examples=[None])


class CentralNode(BaseModel):
    node: str = Field(examples=["bob"])
    score: float = Field(description="Relative to the best node.", examples=[1.0])
    log_score: float | None = Field(
        description="The natural logarithm of the value; null if that is not positive.",
        examples=[3.21],
    )


class CentralNodes(_WithResidual):
    measure: str = Field(examples=["subgraph"])
    nodes: list[CentralNode]


class SimilarNode(BaseModel):
    node: str = Field(examples=["cy"])
    similarity: float = Field(examples=[0.93])


class SimilarNodes(_WithResidual):
    node: str = Field(examples=["ann"])
    operator: OperatorName
    nodes: list[SimilarNode]


class Clusters(_WithResidual):
    regularization: float | None = Field(description=_REGULARIZATION, examples=[2.0])
    n_clusters: int = Field(ge=0, examples=[2])
    sizes: list[int] = Field(description="Nodes in each cluster, by label.", examples=[[2, 2]])
    nodes: list[str] = Field(examples=[["ann", "bob", "cy", "dee", "eve"]])
    labels: list[int] = Field(
        description="−1 for a node with no edges.", examples=[[0, 0, 1, 1, -1]]
    )
    next_cursor: str | None = Field(description=_NEXT_CURSOR, examples=[None])


def request_schemas() -> dict[str, Any]:
    """The JSON bodies. Batches are read by `graph.parse`, so no model describes them."""
    node = {"$ref": "#/components/schemas/NodeId"}
    nodes = {"type": "array", "items": node}
    edges = {"type": "array", "items": {"$ref": "#/components/schemas/Edge"}}
    weight = {"type": "number", "description": "0, or from 1e-100 to 1e100 in magnitude."}
    settings = GraphSettings.model_json_schema()
    return {
        "NodeId": {
            "description": 'A string or an integer. 7 and "7" are one node.',
            "anyOf": [{"type": "string", "minLength": 1}, {"type": "integer"}],
        },
        "Edge": {
            "description": "Undirected. The weight is 1 if it is left out.",
            "anyOf": [
                {
                    "type": "array",
                    "prefixItems": [node, node, weight],
                    "minItems": 2,
                    "maxItems": 3,
                },
                {
                    "type": "object",
                    "properties": {"source": node, "target": node, "weight": weight},
                    "required": ["source", "target"],
                    "additionalProperties": False,
                },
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
            },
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
