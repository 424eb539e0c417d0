"""Graphs whose nodes belong to known groups."""

import gzip
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
from sklearn import datasets
from sklearn.neighbors import kneighbors_graph

from benchmarks.workloads.catalog import MissingDataError
from benchmarks.workloads.edges import simple
from benchmarks.workloads.generators import DEGREE_EXPONENT
from eigenstream.arrays import Floats, Ints

NEIGHBOURS = 10
# No node of a block model expects more than this many times the least degree.
HUB_LIMIT = 30
# Of a paper's references: those that it copies, and of the others those that ignore its field.
COPIED_SHARE, STRAY_SHARE = 0.7, 0.15


@dataclass(frozen=True, slots=True, eq=False)
class Labelled:
    """A simple graph in which every node has an edge, and each node's group."""

    edges: Ints
    groups: Ints

    @classmethod
    def of(cls, edges: Ints, groups: Ints) -> "Labelled":
        nodes, ends = np.unique(simple(edges), return_inverse=True)
        return cls(ends.reshape(-1, 2), np.unique(groups[nodes], return_inverse=True)[1])

    @property
    def count(self) -> int:
        return int(self.groups.max()) + 1


def nearest_neighbours(points: Floats, groups: Ints) -> Labelled:
    return Labelled.of(np.column_stack(kneighbors_graph(points, NEIGHBOURS).nonzero()), groups)


def circles(seed: int = 0, nodes: int = 600) -> Labelled:
    points = datasets.make_circles(nodes, factor=0.5, noise=0.05, random_state=seed)
    return nearest_neighbours(*points)


def moons(seed: int = 0, nodes: int | tuple[int, int] = 600, noise: float = 0.05) -> Labelled:
    return nearest_neighbours(*datasets.make_moons(nodes, noise=noise, random_state=seed))


def uneven_blocks(
    sizes: Sequence[int], degree: int, mixing: float, seed: int = 0, *, two_sided: bool = False
) -> Labelled:
    """A block model with power-law degrees. The share `mixing` of its edges ignore the blocks."""
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(len(sizes)), sizes)
    sending = receiving = np.minimum(1 + rng.pareto(DEGREE_EXPONENT - 1, len(groups)), HUB_LIMIT)
    if two_sided:
        left = rng.random(len(groups)) < 1 / 3
        sending, receiving = sending * left, receiving * ~left

    def draw(odds: Floats, count: int) -> Ints:
        return rng.choice(len(groups), count, p=odds / odds.sum())

    edges = len(groups) * degree // 2
    sources, targets = draw(sending, edges), draw(receiving, edges)
    inside = rng.random(edges) >= mixing
    for group in range(len(sizes)):
        chosen = inside & (groups[sources] == group)
        targets[chosen] = draw(receiving * (groups == group), chosen.sum())
    return Labelled.of(np.column_stack([sources, targets]), groups)


def citations(papers: int, fields: int, references: float, seed: int = 0) -> Labelled:
    """A sparse graph that grows. A paper cites earlier ones, and often copies from its first."""
    rng, sizes = np.random.default_rng(seed), np.linspace(1, 3, fields)
    groups = rng.choice(fields, papers, p=sizes / sizes.sum())
    neighbours: list[list[int]] = [[] for _ in range(papers)]
    earlier: list[list[int]] = [[] for _ in range(fields)]
    edges = []
    for paper, cited in enumerate(neighbours):
        for _ in range(rng.geometric(1 / references)):
            pool = earlier[groups[paper] if rng.random() >= STRAY_SHARE else rng.integers(fields)]
            if cited and rng.random() < COPIED_SHARE:
                pool = neighbours[cited[0]]
            if pool and (other := pool[rng.integers(len(pool))]) != paper:
                edges.append((paper, other))
                cited.append(other)
                neighbours[other].append(paper)
        earlier[groups[paper]].append(paper)
    return Labelled.of(np.array(edges), groups)


def _karate() -> Labelled:
    graph = nx.karate_club_graph()
    return Labelled.of(np.array(graph.edges), np.array([club for _, club in graph.nodes("club")]))


def _polblogs(graph: Path) -> Labelled:
    text = gzip.decompress(graph.read_bytes()).decode()
    edges = np.array(re.findall(r"source (\d+)\s+target (\d+)", text), int) - 1
    return Labelled.of(edges, np.array(re.findall(r"\bvalue (\d)", text), int))


def _email(edges: Path, departments: Path) -> Labelled:
    return Labelled.of(np.loadtxt(edges, int), np.loadtxt(departments, int)[:, 1])


def _lastfm(edges: Path, countries: Path) -> Labelled:
    ends, rows = (
        np.loadtxt(file, np.int64, delimiter=",", skiprows=1) for file in (edges, countries)
    )
    return Labelled.of(ends, rows[:, 1])


def _facebook(edges: Path, types: Path) -> Labelled:
    rows = np.loadtxt(types, str, delimiter=",", skiprows=1)
    groups = np.unique(rows[:, 1], return_inverse=True)[1][rows[:, 0].astype(int).argsort()]
    return Labelled.of(np.loadtxt(edges, np.int64, delimiter=",", skiprows=1), groups)


def _school(contacts: Path) -> Labelled:
    rows = np.loadtxt(contacts, str, skiprows=1)
    ends = np.unique(rows[:, 1:3], return_inverse=True)[1].reshape(-1, 2)
    classes = np.zeros(ends.max() + 1, int)
    classes[ends] = np.unique(rows[:, 3:5], return_inverse=True)[1].reshape(-1, 2)
    return Labelled.of(ends, classes)


PUBLISHED: dict[str, tuple[Callable[..., Labelled], list[str]]] = {
    "polblogs": (_polblogs, ["polblogs.gml.gz"]),
    "email-Eu-core": (_email, ["email-Eu-core.txt.gz", "email-Eu-core-department-labels.txt"]),
    "LastFM Asia": (_lastfm, ["lastfm_asia_edges.csv", "lastfm_asia_target.csv"]),
    "Facebook pages": (_facebook, ["facebook_edges.csv.gz", "facebook_page_types.csv.gz"]),
    "primary school": (_school, ["primaryschool.csv.gz"]),
}
GENERATED: dict[str, Callable[[], Labelled]] = {
    "circles": circles,
    "moons": moons,
    "touching moons, 900 and 200": partial(moons, nodes=(900, 200), noise=0.1),
    "karate": _karate,
    "iris": lambda: nearest_neighbours(*datasets.load_iris(return_X_y=True)),
    "digits": lambda: nearest_neighbours(*datasets.load_digits(return_X_y=True)),
    "5 uneven blocks": partial(uneven_blocks, [1500, 700, 400, 200, 100], 10, 0.35),
    "40 uneven blocks": partial(uneven_blocks, range(30, 150, 3), 12, 0.4),
    "6 two-sided blocks": partial(uneven_blocks, range(200, 800, 100), 12, 0.35, two_sided=True),
    "citations": partial(citations, 2700, 7, 2.6),
}


def load(name: str, data: Path | None = None) -> Labelled:
    """A graph by name. `data` is the folder of published files."""
    if name in GENERATED:
        return GENERATED[name]()
    read, files = PUBLISHED[name]
    if data is None or not all((data / file).is_file() for file in files):
        raise MissingDataError(
            f"{name} needs {' and '.join(files)}. Give the folder that holds them with --data, "
            "or run on generated graphs with --quick."
        )
    return read(*(data / file for file in files))
