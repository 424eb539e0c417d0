"""How to read a graph file, and how one was read."""

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from eigenstream.formats.faults import bad_option

FileFormat = Literal[
    "edge-list",
    "matrix-market",
    "graphml",
    "gexf",
    "gml",
    "pajek",
    "matrix",
    "parquet",
    "arrow",
    "xlsx",
    "json",
    "dimacs",
    "metis",
    "lgl",
    "sif",
    "adjacency-list",
]
Duplicates = Literal["last", "sum"]

# The value that switches off `weight`, `time` or `comment`.
NONE = "none"
_FOR_EDGES = "source target weight time time_unit duplicates bipartite blank_ends existing"


def _text(description: str) -> Any:
    return Field(None, min_length=1, max_length=256, description=description)


class ImportOptions(BaseModel):
    """Overrides for the reader's guesses. What is left out is told from the content."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    format: FileFormat | None = Field(default=None, description="The file's format.")
    encoding: str | None = _text("The text encoding, such as utf-8, cp1251 or shift_jis.")
    separator: str | None = _text("One character, ::, or tab, space, comma, semicolon or pipe.")
    decimal: Literal["point", "comma"] | None = Field(
        default=None, description="The decimal mark of the weights."
    )
    comment: str | None = _text("The characters that start a comment line, or none.")
    skip: int | None = Field(default=None, ge=0, description="Lines to skip at the top.")
    header: bool | None = Field(default=None, description="Whether a row names the columns.")
    source: str | None = _text("The column of one end: its name, or its number from 1.")
    target: str | None = _text("The column of the other end.")
    weight: str | None = _text("The column or edge attribute of the weights, or none.")
    time: str | None = _text("The column or edge attribute of the times, or none.")
    time_unit: Literal["s", "ms", "us", "ns", "excel", "yyyymmdd", "year"] | None = Field(
        default=None,
        description="Of times that are numbers, for a graph with a window or a half-life. "
        "The default is s, unless they look like dates.",
    )
    date_order: Literal["dmy", "mdy"] | None = Field(
        default=None, description="Whether 01/02/2024 starts with the day or the month."
    )
    blank_ends: Literal["refuse", "skip"] = Field(
        default="refuse", description="What to do with a row that lacks its source or its target."
    )
    existing: Literal["replace", "add"] = Field(
        default="replace",
        description="Whether the file's weights replace those that the edges have, or add to them.",
    )
    duplicates: Duplicates | None = Field(
        default=None,
        description="For an edge given again (in an undirected graph, in either direction): the "
        "last weight (the default), or the sum.",
    )
    self_loops: Literal["keep", "drop"] = Field(
        default="keep", description="What to do with an edge from a node to itself."
    )
    node_names: Literal["id", "label"] | None = Field(
        default=None, description="What names a node in GraphML, GEXF, GML, Pajek and JSON."
    )
    bipartite: bool | None = Field(
        default=None,
        description="Whether sources and targets are numbered apart. If so, ids get the prefixes "
        "left: and right:.",
    )
    directed: bool | None = Field(
        default=None,
        description="Whether a graph that the import creates is directed. One that exists must "
        "agree. The default is false.",
    )
    table: Literal["edges", "nodes"] = Field(
        default="edges",
        description="What a table's rows are. Nodes have an id, and an attribute in each other "
        "column.",
    )
    id: str | None = _text("The column of a node table's ids. The default is id, or the first.")
    attributes: bool = Field(
        default=False,
        description="Whether to keep the attributes of nodes in GraphML, GEXF, GML and JSON.",
    )
    member: str | None = _text("The file to read, in an archive that holds several.")
    sheet: str | None = _text("The sheet to read, in a workbook that holds several.")

    @property
    def names_columns(self) -> bool:
        """Whether an option gives a column a role, as only a table of edges has them."""
        return bool(self.source or self.target or {self.weight, self.time} - {None, NONE})

    def check_table(self) -> None:
        """Refuse an option that is for the other kind of table."""
        if self.table == "edges" and self.id is not None:
            raise bad_option("id is for a table of nodes. Leave it out, or set table=nodes.")
        for name in _FOR_EDGES.split() if self.table == "nodes" else ():
            if getattr(self, name) != type(self).model_fields[name].default:
                raise bad_option(f"{name} is for edges, and this is a node table. Leave it out.")

    def check_direction(self, directed: bool) -> None:
        """Against a graph that exists."""
        if self.directed not in (None, directed):
            raise bad_option(
                f"directed: the graph exists and is {'' if directed else 'un'}directed, which "
                "cannot be changed. Leave the option out, or import into a new graph."
            )

    @classmethod
    def of(cls, /, **options: Any) -> Self:
        """Check the options. An error names the one at fault."""
        try:
            return cls.model_validate(options)
        except ValidationError as error:
            fault = error.errors()[0]
            raise bad_option(
                f"{fault['loc'][0]}: {fault['input']!a:.60} is not allowed. {fault['msg']}."
            ) from None


class Columns(BaseModel):
    """What was read for each role: a column's name, its number from 1, or an attribute."""

    source: str = "source"
    target: str = "target"
    weight: str | None = None
    time: str | None = None


class ImportReport(BaseModel):
    """How a file was read."""

    format: FileFormat
    gzip: bool = False
    member: str | None = Field(default=None, description="The file read from an archive.")
    sheet: str | None = Field(default=None, description="The sheet read from a workbook.")
    encoding: str = "utf-8"
    separator: str | None = None
    decimal: Literal["point", "comma"] = "point"
    header: bool = Field(default=False, description="Whether a row named the columns.")
    columns: Columns = Field(default_factory=Columns)
    direction: Literal["directed", "undirected", "mixed"] | None = Field(
        default=None, description="What the file says of its edges, if anything."
    )
    duplicates: Duplicates = "last"
    rows: int = Field(default=0, description="Edges, or a node table's nodes, as listed.")
    merged: int = Field(default=0, description="Rows that repeat an edge or a node.")
    skipped: int = Field(default=0, description="Titles, comments, and empty or blank rows.")
    self_loops: int = Field(default=0, description="Nodes with an edge to themselves.")
    nodes: int = Field(default=0, description="Nodes in the file.")
    edges: int = Field(default=0, description="Distinct edges taken from the file.")
    id: str | None = Field(default=None, description="The column of a node table's ids.")
    attributes: dict[str, str] = Field(
        default_factory=dict,
        description="The kind of each attribute taken: number, boolean, string, list or mixed.",
    )
    warnings: list[str] = Field(default_factory=list, description="Guesses worth checking.")


class PreviewEdge(BaseModel):
    """An edge as it would be applied."""

    source: str
    target: str
    weight: float


class Preview(BaseModel):
    """How a file would be read."""

    file: ImportReport
    edges: list[PreviewEdge] = Field(description="The first edges, in the file's order.")
    expired: int = Field(default=0, description="Edges that are too old for the graph.")
