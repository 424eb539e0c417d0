"""A graph in which two ids stand wherever one can."""

import itertools

from tests.support.groups import background

SETTINGS = {"k": 4, "alerts": True, "window": 1000}
# One is a member of a ring. The other has been removed, and is left in the log and a pin.
MEMBER, FORMER = "private-member", "private-former"
# All that must be gone begins so, the member's own attribute too.
MARK = b"private-"
RING = [MEMBER, *(f"ring-{number}" for number in range(11))]
CLOCK = 500


def founding(directed=False):
    pairs = (itertools.permutations if directed else itertools.combinations)(RING, 2)
    edges = [[a % 150, b % 150] for a, b in background(count=700)] + [[FORMER, 1], [2, MEMBER]]
    attributes = {str(node): {"boss": [MEMBER, "5", "6"][node % 3]} for node in range(9)}
    attributes["1"]["friends"] = ["5", MEMBER, "6"]
    attributes[MEMBER] = {"mail": "private-address", "boss": MEMBER}
    edges += [[*pair, 2] for pair in pairs]
    return {"add_edges": edges, "set_attributes": attributes, "time": CLOCK}


def files_with(mark, folder):
    return [path for path in folder.rglob("*") if path.is_file() and mark in path.read_bytes()]


def keys_with(mark, redis, graph="*"):
    """Those of a graph's keys in a Redis server that hold these bytes."""
    client = redis.client
    read = {
        b"hash": client.hgetall,
        b"stream": client.xrange,
        b"list": lambda key: client.lrange(key, 0, -1),
        b"none": lambda _: None,
    }
    keys = client.keys(f"eigenstream:{{{graph}}}:*")
    return {key.decode() for key in keys if _holds(read[client.type(key)](key), mark)}


def _holds(value, mark):
    if isinstance(value, bytes | None):
        return mark in (value or b"")
    parts = value.items() if isinstance(value, dict) else value
    return any(_holds(part, mark) for part in parts)
