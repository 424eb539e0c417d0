"""What clients sent and were told, kept apart from the service."""

import threading
from collections import Counter


class Record:
    """Every batch adds 1 to its edges, and some of those touch a node named after the batch."""

    def __init__(self):
        self.sent = {}
        self.acknowledged = {}
        self.latest = 0
        self._lock = threading.Lock()

    def acknowledge(self, name, version):
        with self._lock:
            self.acknowledged[name] = version
            self.latest = max(self.latest, version)

    def audit_attributes(self, values, weights):
        """Each batch writes its name to its own node, and over that of the node `first`."""
        applied, last = set().union(*weights) & set(self.sent), values.pop("first")
        assert values == {name: name for name in applied - {"first"}}, "an attribute is astray"
        assert last in applied, "an attribute came without its batch"
        assert self.acknowledged.get(last, self.latest) == self.latest, "an attribute went back"
        return Counter({"attributes checked": len(applied)})

    def audit(self, version, weights):
        """`weights` maps each stored edge, as a frozenset, to its weight."""
        applied = set().union(*weights) & set(self.sent)
        lost = set(self.acknowledged) - applied
        assert not lost, f"acknowledged, and gone: {sorted(lost)[:5]}"
        expected = Counter(frozenset(edge) for name in applied for edge in self.sent[name])
        assert weights == expected, "a batch was doubled, or applied in part"
        assert version == len(applied), "the version does not count the batches"
        versions = list(self.acknowledged.values())
        assert len(set(versions)) == len(versions), "two batches were given one version"
        unanswered = set(self.sent) - set(self.acknowledged)
        return Counter(
            {
                "batches acknowledged": len(versions),
                "unanswered and not repeated, found whole": len(unanswered & applied),
                "unanswered and not repeated, found absent": len(unanswered - applied),
            }
        )
