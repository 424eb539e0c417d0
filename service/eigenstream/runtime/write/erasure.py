"""The batch with which an erasure begins. `Runtime.erase` has the rest."""

from dataclasses import dataclass, field, replace

import numpy as np

from eigenstream.graph.attributes.values import Assigned
from eigenstream.graph.batch import Batch
from eigenstream.graph.graph import Graph
from eigenstream.runtime.write.requests import AddBatch


@dataclass(slots=True, kw_only=True, eq=False)
class Erase(AddBatch):
    """Its batch removes nodes. Their ids go from the other nodes' attributes as well.

    It is stored whole, which takes the place of the log and of the checkpoint before.
    """

    alone: bool = True
    creates: bool = False
    # The ids by where they were, in the state that it was last applied to.
    found: dict[str, set[str]] = field(default_factory=dict)

    @property
    def is_whole(self) -> bool:
        return True

    def dated(self, graph: Graph, now: float) -> Batch:
        """A batch with attributes and no edges, even with none of those, moves no clock."""
        names = self.batch.names
        erased, index = set(names), {name: place for place, name in enumerate(names)}
        attributes: dict[str, Assigned] = {}
        mentioned: set[str] = set()
        for name, column in graph.attributes.columns.items():
            places = np.flatnonzero(np.isin(column.codes, column.dictionary.codes_with(names)))
            words = map(column.dictionary.words.__getitem__, column.codes[places].tolist())
            for node, word in zip(graph.members.ids(places), words, strict=True):
                is_list = isinstance(word, tuple)
                items = word if isinstance(word, tuple) else (str(word),)
                mentioned.update(erased.intersection(items))
                if node not in erased:
                    nodes, values = attributes.setdefault(name, Assigned([], []))
                    nodes.append(index.setdefault(node, len(index)))
                    values.append([one for one in items if one not in erased] if is_list else None)
        present = np.flatnonzero(graph.members.find(names) >= 0).tolist()
        self.found = {"graph": {names[place] for place in present}, "attributes": mentioned}
        return replace(self.batch, names=list(index), attributes=attributes)
