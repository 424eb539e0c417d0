"""What can happen to the graph. To add an operation, write a function and list it in `DECK`."""

import copy
import itertools
import pickle
from dataclasses import replace

import pytest

from eigenstream.errors import ConflictError, InvalidInputError
from tests.support.attributes import NAMES, random_attributes
from tests.support.erasure import keys_with

# Graphs under about 160 nodes are solved anew and take no steps.
NODES, COMMUNITIES = 330, 3
# A ring is far stronger than the rest, and few enough live at once for each to have a vector.
RING_SIZE, RING_WEIGHT, MOST_RINGS = 12, 4, 2
LIFETIMES = [
    {"window": window, "half_life": half_life}
    for window, half_life in itertools.product((None, 300, 500), (None, 200, 600))
]


def new_edges(world, count, oldest=0):
    """Most stay in a community. Some have times of their own, up to `oldest` seconds ago."""
    random, edges = world.random, []
    for _ in range(count):
        source = random.randrange(NODES)
        hop = random.randrange(NODES) * (COMMUNITIES if random.random() < 0.9 else 1)
        edge = {"source": source, "target": (source + hop) % NODES}
        edge["weight"] = random.uniform(0.5, 1.5)
        if oldest and random.random() < 0.7:
            edge["time"] = world.model.clock - random.randrange(oldest)
        edges.append(edge)
    return edges


def old_edges(world, count):
    """Of those that exist, outside the rings."""
    edges = sorted(edge for edge in world.model.weights() if all(map(str.isdigit, edge)))
    return [{"source": a, "target": b} for a, b in world.random.sample(edges, count)]


def new_attributes(world, nodes):
    return {node: random_attributes(world.random) | community_of(node) for node in nodes}


def community_of(node):
    return {"community": node % COMMUNITIES} if isinstance(node, int) else {}


def found(world):
    attributes = new_attributes(world, range(0, NODES, 2))
    world.update(add_edges=new_edges(world, 4 * NODES, oldest=250), set_attributes=attributes)


def set_attributes(world):
    """No time passes, so the batch holds nothing else. It makes a node, and strips some bare."""
    some = [*world.random.sample(range(NODES), 40), f"described-{world.model.version}"]
    stripped = world.random.sample(sorted(world.model.attributes.keys() - set(map(str, some))), 5)
    nulls = {node: dict.fromkeys([*NAMES, "community"]) for node in stripped}
    world.update(0, set_attributes=new_attributes(world, some) | nulls)


def let_nodes_expire(world):
    """Of two new nodes whose edge is about to go, the one with an attribute must stay."""
    model = world.model
    kept, gone = f"kept-{model.version}", f"gone-{model.version}"
    lifetime = model.window or 20 * model.half_life if model.is_timed() else 0
    edge = {"source": kept, "target": gone, "weight": 0.5, "time": model.clock - lifetime + 8}
    world.update(add_edges=[edge], set_attributes={kept: {"a": "x"}, gone: {"a": 1}})
    world.update(0, set_attributes={gone: {"a": None}})
    world.update()
    assert (kept in model.nodes, gone in model.nodes) == (True, not model.is_timed())


def add_edges(world):
    again = [edge | {"weight": 0.75} for edge in old_edges(world, 3)]
    world.update(add_edges=new_edges(world, world.random.choice([3, 30, 200])) + again)


def import_a_folder(world):
    model, columns = world.model, ("source", "target", "weight")
    edges = list({model.key(edge): edge for edge in new_edges(world, 40)}.values())
    (folder := world.folder / f"parts-{world.random.randrange(10**9)}").mkdir()
    for number, part in enumerate([edges[:20], [], edges[20:]]):
        rows = [(*columns, "time"), *((*map(edge.get, columns), model.clock) for edge in part)]
        text = "".join(",".join(map(str, row)) + "\n" for row in rows)
        (folder / f"{number}.csv").write_text(text)
    world.update(0, lambda holder: holder.import_file(folder, time_unit="s"), add_edges=edges)


def increment_edges(world):
    world.update(increment_edges=new_edges(world, 40) + old_edges(world, 5) * 2)


def send_late_edges(world):
    world.update(
        -20, add_edges=new_edges(world, 20, 600), increment_edges=new_edges(world, 20, 600)
    )


def remove_edges(world):
    world.update(remove_edges=[*old_edges(world, 15), {"source": "absent", "target": 0}])


def replace_nodes(world):
    gone = [*world.random.sample(range(NODES), 6), "absent"]
    lone = f"lone-{world.model.version}"
    world.update(
        remove_nodes=gone,
        add_nodes=[lone, gone[0]],
        add_edges=new_edges(world, 30),
        set_attributes=new_attributes(world, gone[1:3]),
    )


def remove_with_no_time(world):
    world.update(None, remove_nodes=[world.random.randrange(NODES)])


def erase(world):
    """A member of the latest ring, if there has been one, some nodes, and an id in attributes."""
    model, random = world.model, world.random
    secret = f"secret-{model.version}-{random.randrange(10**9)}"
    member = [max(model.rings[-1] - model.erased)] if model.rings else []
    gone = [secret, *member, *map(str, random.sample(range(2, NODES), 3))]  # "1" is a value too
    one, other = random.sample(sorted(set(filter(str.isdigit, model.nodes)) - set(gone)), 2)
    mentions = {one: {"a": secret}, other: {"a": ["x", secret]}, secret: {"a": "y"}}
    world.update(add_edges=[{"source": secret, "target": one}], set_attributes=mentions)
    found = world.erase(gone, {one: {"a": None}, other: {"a": ["x"]}})
    assert found[0] == ["graph", "attributes"]
    assert not keys_with(secret.encode(), world.redis, world.remote.graph)

    model.erased.update(member)
    for served in model.pins.values():
        then = served["client"]
        rows = [row for row, node in enumerate(then.nodes) if node not in gone]
        nodes = [then.nodes[row] for row in rows]
        served["client"] = replace(then, nodes=nodes, vectors=then.vectors[rows])
    model.events["client"] = [without(gone, event) for event in model.events.get("client", [])]
    for reader in world.remote, world.replica:
        assert all(event == without(gone, event) for event in reader.events())


def without(gone, event):
    def others(nodes):
        return [node for node in nodes if node not in gone]

    edges = [edge for edge in event.edges if not {edge["source"], edge["target"]} & set(gone)]
    sides = event.sides and list(map(others, event.sides))
    return replace(event, nodes=others(event.nodes), sides=sides, edges=edges)


def let_time_pass(world):
    world.update(world.random.choice([20, 60]))


def move_an_offset(world):
    start = world.model.offsets.get("ledger")
    world.update(add_edges=new_edges(world, 5), offsets={"ledger": (start, (start or 0) + 5)})


def send_bad_batches(world):
    batch = {"remove_nodes": [0, 1], "time": world.model.clock + 1000}
    for holder in world.holders.values():
        with pytest.raises(ConflictError):
            holder.update(**batch, offsets={"ledger": (1, 2)})
        with pytest.raises(InvalidInputError):
            holder.update(**batch, add_edges=[("new", "negative", -1)])
        with pytest.raises(InvalidInputError):
            holder.update(**batch, set_attributes={2: {"a": "fits"}, 3: {"a": {"no": "objects"}}})
        with pytest.raises(InvalidInputError):
            holder.update(add_edges=[(2, 3, -1)], set_attributes={2: {"refused": 1}}, **batch)
        with pytest.raises(InvalidInputError, match="refused"):
            holder.embedding(where={"refused": 1})


def plant_a_ring(world):
    """With alerts it must be reported at once, also where it takes the place of an older one."""
    model = world.model
    living = [ring for ring in model.rings if ring & model.nodes]
    if len(living) == MOST_RINGS:
        world.update(remove_nodes=sorted(living[0]))
    ring = [f"ring-{len(model.rings)}-{member}" for member in range(RING_SIZE)]
    model.rings.append(set(ring))
    pairs = (itertools.permutations if model.directed else itertools.combinations)(ring, 2)
    world.update(add_edges=[{"source": a, "target": b, "weight": RING_WEIGHT} for a, b in pairs])
    if model.settings["alerts"]:
        for name, holder in world.holders.items():
            assert set(ring) in [set(event.nodes) for event in holder.events()], name


def pin(world):
    name = f"pin-{world.random.randrange(10**9)}"
    world.model.pins[name] = served = {}
    for holder_name, holder in world.holders.items():
        assert holder.pin(name).version == world.model.version
        served[holder_name] = holder.embedding()


def delete_a_pin(world):
    if world.model.pins:
        del world.model.pins[name := world.random.choice(sorted(world.model.pins))]
        for holder in world.holders.values():
            holder.delete_pin(name)


def change_the_solver(world):
    world.configure(k=world.random.choice([4, 6, 9]), tolerance=world.random.choice([0.05, 0.005]))


def change_the_lifetime(world):
    world.configure(**world.random.choice(LIFETIMES))


def switch_alerts_off_and_on(world):
    world.configure(alerts=False)
    add_edges(world)
    world.configure(alerts=True)


def take_a_snapshot(world):
    world.remote.export(world.folder / "snapshot", "snapshot")
    world.saved = pickle.dumps(world.tracker), copy.deepcopy(world.model)


def restore(world):
    world.remote.restore(world.folder / "snapshot")
    world.tracker, world.model = pickle.loads(world.saved[0]), copy.deepcopy(world.saved[1])


def crash(world):
    world.servers[0].kill()
    world.servers[0].start()
    world.tracker = pickle.loads(pickle.dumps(world.tracker))


def restart(world):
    """Redis too, under the replica that stays."""
    world.servers[0].stop()
    world.redis.kill()
    world.redis.start()
    world.servers[0].start()


def write_to_the_other_replica(world):
    world.servers.reverse()
    world.remote, world.replica = world.replica, world.remote


# A run starts with these, and then plays the deck in a random order: each operation so many times.
OPENING = [found, take_a_snapshot]
DECK = {
    add_edges: 2,
    import_a_folder: 1,
    increment_edges: 2,
    send_late_edges: 1,
    set_attributes: 2,
    let_nodes_expire: 1,
    remove_edges: 1,
    replace_nodes: 2,
    remove_with_no_time: 1,
    erase: 2,
    let_time_pass: 1,
    move_an_offset: 2,
    send_bad_batches: 1,
    plant_a_ring: 3,
    pin: 2,
    delete_a_pin: 1,
    change_the_solver: 1,
    change_the_lifetime: 2,
    switch_alerts_off_and_on: 1,
    take_a_snapshot: 1,
    restore: 1,
    write_to_the_other_replica: 1,
}
# A server takes seconds to start, so each run has one of these.
OUTAGES = [crash, restart, restart, crash]
