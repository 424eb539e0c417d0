"""User–item data: (m, 2) arrays of a user's and an item's number, each side numbered from 0."""

from dataclasses import dataclass

import numpy as np
import orjson
from scipy.sparse import csr_array

from benchmarks.options import Options
from benchmarks.workloads.catalog import MissingDataError
from eigenstream.arrays import Ints

QUICK_SIZE = 600, 400, 12_000
TASTES = 8
# The share of a generated user's clicks that stay within the user's taste.
LOYALTY = 0.8


@dataclass(frozen=True, slots=True)
class Split:
    """`train` is in the order in which it is streamed."""

    train: Ints
    test: Ints

    def matrix(self, pairs: Ints) -> csr_array:
        shape = np.maximum(self.train.max(axis=0), self.test.max(axis=0)) + 1
        users, items = pairs.T.astype(np.int32)
        return csr_array((np.ones(len(pairs), np.float32), (users, items)), shape=tuple(shape))


def gowalla(options: Options) -> Split:
    return _published(options, "gowalla")


def yelp(options: Options) -> Split:
    return _published(options, "yelp2018")


def _published(options: Options, name: str) -> Split:
    """The split of Wang et al. (2019), in the order of its files."""
    return Split(*(_columns(options, f"{name}-{part}.txt.gz", 0, 1) for part in ("train", "test")))


def amazon(options: Options) -> Split:
    """A random fifth is held out, and the rest is in the order of time. Ratings are left out."""
    rows = _columns(options, "amazon-ratings.tsv.gz", 0, 1, 3)
    pairs, first = np.unique(rows[:, :2], axis=0, return_index=True)
    kept, held = _hold_out(len(pairs))
    return Split(pairs[kept[np.argsort(rows[first[kept], 2], kind="stable")]], pairs[held])


def quick() -> Split:
    pairs = generated(*QUICK_SIZE)
    kept, held = _hold_out(len(pairs))
    return Split(pairs[kept], pairs[held])


def generated(users: int, items: int, draws: int) -> Ints:
    """Distinct clicks in random order, with tastes, and with power laws on both sides."""
    rng = np.random.default_rng(0)

    def skewed(count: int) -> Ints:
        return (count * rng.random(draws) ** 2).astype(np.int64)

    who = np.concatenate([np.arange(users), skewed(users)[users:]])
    tastes = np.where(rng.random(draws) < LOYALTY, who, rng.integers(TASTES, size=draws)) % TASTES
    keys = rng.permutation(np.unique(who * items + skewed(items // TASTES) * TASTES + tastes))
    return np.column_stack(np.divmod(keys, items))


def named(pairs: Ints) -> list[tuple[str, str]]:
    return [(f"u{user}", f"i{item}") for user, item in pairs.tolist()]


def body(pairs: Ints) -> bytes:
    return orjson.dumps({"add_edges": named(pairs)})


def _hold_out(count: int) -> tuple[Ints, Ints]:
    order = np.random.default_rng(0).permutation(count)
    return order[count // 5 :], order[: count // 5]


def _columns(options: Options, file: str, *columns: int) -> Ints:
    if options.data is None or not (options.data / file).is_file():
        raise MissingDataError(
            f"This part needs the file {file}. Give the folder that holds it with --data, "
            "or run on generated graphs with --quick."
        )
    return np.loadtxt(options.data / file, dtype=np.int64, usecols=columns)
