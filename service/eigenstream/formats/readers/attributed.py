"""Nodes and edges that come one at a time with named attributes, as in GraphML, GML and JSON."""

from collections.abc import Mapping, Sequence

import numpy as np

from eigenstream.formats.collecting.collector import BLOCK_EDGES, Collector
from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.faults import bad_option, shown
from eigenstream.formats.nodes.gathered import Gathered, kind_of
from eigenstream.formats.options import NONE, FileFormat, ImportReport
from eigenstream.formats.readers.labels import Labels, apply_labels
from eigenstream.formats.table import names
from eigenstream.formats.table.numbers import is_number, rough_values
from eigenstream.formats.table.times import are_unix_times

# Beyond this many distinct attribute names, the rest cannot be chosen.
MAX_ATTRIBUTES = 256


class AttributedGraph:
    """Gathers a graph, and picks the attributes that hold weights and times."""

    def __init__(self, request: Request, file_format: FileFormat) -> None:
        self._request, self._options = request, request.options
        self._gathered = Gathered()
        self._report = ImportReport(format=file_format)
        self._collector = Collector(request, self._report)
        self._labels: Labels = {}
        self._declared: set[int] = set()
        self._pending: list[tuple[int, str, str, dict[str, str]]] = []
        # Each attribute of edges, with its first value.
        self._attributes: dict[str, str] = {}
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

    def add_edge(
        self,
        line: int,
        source: str,
        target: str,
        attributes: dict[str, str],
        mutual: bool | None = None,
    ) -> None:
        """Add an edge. Its ends need not be declared yet."""
        self._own_mutual.append(mutual)
        self._pending.append((line, source, target, attributes))
        if len(self._pending) >= BLOCK_EDGES:
            self._flush()

    def warn(self, warning: str) -> None:
        """Add a warning to the report."""
        self._report.warnings.append(warning)

    def finish(self, named_by: str) -> EdgeList:
        """The graph, with nodes named by "id" or "label" unless the options choose."""
        self._flush()
        found = self._collector.finish()
        if self.mutual is not None or any(own is not None for own in self._own_mutual):
            kinds = [bool(self.mutual) if own is None else own for own in self._own_mutual]
            found.declare(mutual=np.array(kinds, bool))
        columns, warnings = self._report.columns, self._report.warnings
        for role in ("weight", "time"):
            name = getattr(self._options, role)
            if name not in (None, NONE) and getattr(columns, role) is None:
                known = ", ".join(map(shown, list(self._attributes)[:20])) or "none"
                raise bad_option(f"{role}: no edge has {shown(name)}. Their attributes: {known}.")
        if self._options.weight is None:
            warnings += self._doubts_about_weights(found)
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

    def _doubts_about_weights(self, found: EdgeList) -> list[str]:
        columns = self._report.columns
        if columns.weight is not None:
            if not are_unix_times(found.weights):
                return []
            return [
                f"The attribute {shown(columns.weight)} was taken for weights by its name, but "
                "looks like Unix times. If it holds times, set weight=none."
            ]
        return [
            f"The attribute {shown(name)} was not used. To use it, set weight to its name."
            for name, value in self._attributes.items()
            if is_number(value) and names.may_be_end(name) and name not in ("id", "key", "end")
        ][:1]

    def _flush(self) -> None:
        if not self._pending:
            return
        lines, sources, targets, rows = zip(*self._pending, strict=True)
        self._pending = []
        for row in rows:
            if not row.keys() <= self._attributes.keys() and len(self._attributes) < MAX_ATTRIBUTES:
                self._attributes = self._attributes | row
        columns = self._report.columns
        columns.time = columns.time or self._choose_time()
        columns.weight = columns.weight or self._choose_weight()
        weights = self._column(rows, columns.weight) if columns.weight else None
        if weights and self._report.format != "json":
            # These formats define a missing weight as 1, so it needs no warning.
            weights = [cell or "1" for cell in weights]
        times = self._column(rows, columns.time) if columns.time else None
        self._collector.add_edges(lines, sources, targets, weights, times)

    def _column(self, rows: Sequence[dict[str, str]], name: str) -> list[str]:
        """An attribute's values. An edge may spell its name in another case."""
        cells = [row.get(name, "") for row in rows]
        for other in self._attributes:
            if other != name and other.lower() == name.lower():
                cells = [cell or row.get(other, "") for cell, row in zip(cells, rows, strict=True)]
        return cells

    def _choose_time(self) -> str | None:
        if self._options.time is not None:
            return self._called(self._options.time)
        able = [name for name in self._attributes if name != self._options.weight]
        found = names.time_among(able)
        return None if found is None else able[found]

    def _choose_weight(self) -> str | None:
        if self._options.weight is not None:
            return self._called(self._options.weight)
        able = [
            name
            for name, value in self._attributes.items()
            if name != self._report.columns.time
            if name.lower() == "weight"
            or (is_number(value) and not are_unix_times(rough_values([value])))
        ]
        found = names.weight_among(able)
        return None if found is None else able[found]

    def _called(self, wanted: str) -> str | None:
        if wanted == NONE:
            return None
        return next((name for name in self._attributes if name.lower() == wanted.lower()), None)
