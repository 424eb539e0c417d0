"""Naming nodes by their labels, in formats that give them both an id and a label."""

from eigenstream.formats.collecting.collector import Collector
from eigenstream.formats.edges import EdgeList
from eigenstream.formats.faults import broken, shown

# A node's number, and its label with the line that gives it.
Labels = dict[int, tuple[str, int]]


def apply_labels(
    found: EdgeList, labels: Labels, collector: Collector, choice: str | None, default: str
) -> None:
    """Rename the nodes, if that is wanted and keeps them apart. One with no label keeps its id."""
    if choice == "id" or all(found.names[at] == label for at, (label, _) in labels.items()):
        return
    names = list(found.names)
    for at, (label, _) in labels.items():
        names[at] = label
    repeated = _first_repeat(names, labels)

    if (choice or default) == "id":
        if repeated is None:
            example = shown(next(iter(labels.values()))[0])
            found.report.warnings.append(
                f"Nodes are named by their ids. For labels such as {example}, set node_names=label."
            )
    elif repeated is None:
        for label, line in labels.values():
            collector.check_id(label, line)
        found.names = names
    elif choice:
        raise broken(
            repeated[1],
            f"the label {shown(repeated[0])} names two nodes. Change one, or set node_names=id.",
        )
    else:
        found.report.warnings.append(
            f"Nodes are named by their ids, since the label {shown(repeated[0])} "
            f"on line {repeated[1]} names two of them."
        )


def _first_repeat(names: list[str], labels: Labels) -> tuple[str, int] | None:
    seen = {name for at, name in enumerate(names) if at not in labels}
    for label, line in labels.values():
        if label in seen:
            return label, line
        seen.add(label)
    return None
