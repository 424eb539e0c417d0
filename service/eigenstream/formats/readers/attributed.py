"""Nodes and edges that come one at a time with named attributes, as in GraphML, GML and JSON."""

from collections.abc import Mapping, Sequence
from itertools import chain, compress, islice

import numpy as np

from eigenstream.formats.collecting.collector import BLOCK_EDGES, Collector
from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.faults import bad_option, shown
from eigenstream.formats.nodes.gathered import Gathered, kind_of
from eigenstream.formats.options import NONE, Columns, FileFormat, ImportReport
from eigenstream.formats.readers.labels import Labels, apply_labels
from eigenstream.formats.table.base import SAMPLE_ROWS, Top
from eigenstream.formats.table.edge_rows.ends import tell_ends
from eigenstream.formats.table.edge_rows.values import tell_values

# Beyond this many distinct attribute names, the rest cannot be chosen.
MAX_ATTRIBUTES = 256


class AttributedGraph:
    """Gathers a graph, and reads its edges as the rows of a table, whose columns are their keys."""

    def __init__(self, request: Request, file_format: FileFormat) -> None:
        self._request, self._options = request, request.options
        self._gathered = Gathered()
        self._report = ImportReport(format=file_format)
        self._collector = Collector(request, self._report)
        self._labels: Labels = {}
        self._declared: set[int] = set()
        self._pending: list[tuple[int, dict[str, str], bool | None]] = []
        # The edges' keys in order, and the key that each role was given.
        self._attributes: dict[str, str] = {}
        self.roles: dict[str, str] = {}
        # The ends, as long as all are whole numbers.
        self.numbers: set[str] | None = set() if file_format == "json" else None
        # Whether the file says that its edges are undirected, and which of them say so themselves.
        self.mutual: bool | None = None
        self._own_mutual: list[bool | None] = []

    def add_node(
        self, line: int, name: str, label: str | None, values: Mapping[str, object] | None = None
    ) -> None:
        """Add a node, with the values of its attributes if those are asked for."""
        number = self._collector.add_node(name, line)
        self._declared.add(number)
        if label:
            self._labels[number] = label, line
        if values:
            self._gathered.add(number, values, line)
            self._request.check_cells(self._gathered.count)

    def add_edge(self, line: int, cells: dict[str, str], mutual: bool | None = None) -> None:
        """Add an edge, whose ends are among its cells. They need not be declared yet."""
        self._pending.append((line, cells, mutual))
        if len(self._pending) >= BLOCK_EDGES:
            self.flush()

    def finish(self, named_by: str) -> EdgeList:
        """The graph, with nodes named by "id" or "label" unless the options choose."""
        self.flush()
        found = self._collector.finish()
        if self.mutual is not None or any(own is not None for own in self._own_mutual):
            kinds = [bool(self.mutual) if own is None else own for own in self._own_mutual]
            found.declare(mutual=np.array(kinds, bool))
        warnings = self._report.warnings
        self._report.columns = Columns(**{r: key for r, key in self.roles.items() if r != "hour"})
        for role in ("weight", "time"):
            name = getattr(self._options, role)
            if name not in (None, NONE) and not self._spellings(name):
                known = ", ".join(map(shown, list(self._attributes)[:20])) or "none"
                raise bad_option(f"{role}: no edge has {shown(name)}. Their attributes: {known}.")
        if self._declared and (strangers := len(found.names) - len(self._declared)):
            first = next(n for at, n in enumerate(found.names) if at not in self._declared)
            warnings.append(
                f"Edges name nodes that the file does not declare, which were added: "
                f"{strangers:,}, such as {shown(first)}."
            )
        apply_labels(found, self._labels, self._collector, self._options.node_names, named_by)
        if self._options.attributes:
            found.attributes = kept = self._gathered.assigned()
            if self._report.format == "gml" and "label" in kept:
                nodes, labels = kept["label"]
                if labels == [found.names[node] for node in nodes]:  # They have become the ids.
                    del kept["label"]
            self._report.attributes = {name: kind_of(one.values) for name, one in kept.items()}
            warnings += self._gathered.warnings()
        return found

    def flush(self) -> None:
        """Take in the edges that wait."""
        if not self._pending:
            return
        lines, rows, mutual = zip(*self._pending, strict=True)
        self._pending, with_new_keys = [], []
        for at, row in enumerate(rows):
            if not row.keys() <= self._attributes.keys() and len(self._attributes) < MAX_ATTRIBUTES:
                self._attributes |= dict.fromkeys(islice(row, MAX_ATTRIBUTES), "")
                with_new_keys.append(at)
        if with_new_keys or not self.roles:
            sample = sorted({*range(min(len(rows), SAMPLE_ROWS)), *with_new_keys})
            self._tell_roles(lines[0], [rows[at] for at in sample])
        ends = [[row.get(self.roles[end], "") for row in rows] for end in ("source", "target")]
        weights, times, hours = (self._column(rows, role) for role in ("weight", "time", "hour"))
        if weights and self._report.format != "json":
            # These formats define a missing weight as 1, so it needs no warning.
            weights = [cell or "1" for cell in weights]
        kept = self._collector.add_edges(lines, ends[0], ends[1], weights, times, hours)
        self._own_mutual += compress(mutual, kept)
        if self.numbers is not None:
            self.numbers.update(*ends)
            self.numbers = self.numbers if all(map(str.isdecimal, chain(*ends))) else None

    def _tell_roles(self, line: int, sample: list[dict[str, str]]) -> None:
        """A key that comes late may still get a role that no other has."""
        wanted = (self._options.weight, self._options.time)
        awaited = [name for name in wanted if name and name != NONE and not self._spellings(name)]
        keys = [*self._attributes, *awaited] or ["source", "target"]

        def read(at: int) -> list[str]:
            return [row.get(keys[at], "") for row in sample]

        top = Top(keys, [(line, [])], 0, [], keyed=True, read=read)
        roles = tell_ends(top, self._request)
        tell_values(top, roles, self._request)
        self._report.warnings += [] if self.roles else roles.warnings
        for role in ("source", "target", "weight", "time", "hour"):
            if column := getattr(roles, role):
                self.roles.setdefault(role, column.name)

    def _column(self, rows: Sequence[dict[str, str]], role: str) -> list[str] | None:
        if (name := self.roles.get(role)) is None:
            return None
        cells = [row.get(name, "") for row in rows]
        for other in self._spellings(name):
            if other != name:
                cells = [cell or row.get(other, "") for cell, row in zip(cells, rows, strict=True)]
        return cells

    def _spellings(self, name: str) -> list[str]:
        """An edge may spell a key in another case."""
        return [key for key in self._attributes if key.lower() == name.lower()]
