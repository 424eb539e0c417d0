"""What a column's or an attribute's name says about it."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache

# A stream of small frames has the same names again and again.
REMEMBERED_NAMES = 1024

# Words that name the two ends of an edge, and are hardly ever two node ids in one row.
_ENDS = [
    pair.split("/")
    for pair in """
    source/target source/destination source/dest src/dst src/dest src/tgt src/trg src/target
    from/to origin/destination origin/dest sender/receiver sender/recipient caller/callee
    follower/followee citing/cited start/end head/tail ego/alter quelle/ziel von/nach
    origen/destino origem/destino source/cible subject/object subj/obj payer/payee
    payer/recipient payer/receiver sender/beneficiary orig/dest orig/resp
    """.split()  # noqa: SIM905
]
# Subject, predicate and object; head, relation and tail.
_TRIPLES = (["s", "p", "o"], ["h", "r", "t"])
# Words that name a kind of node, but may also be ids.
_KINDS = set(
    """
    u v i j id node vertex name user item person friend employee manager parent child author
    coauthor paper actor movie customer product account buyer seller payer payee subject object
    gene protein page link left right member group follows source target student course merchant
    film player client server
    """.split()  # noqa: SIM905
)
_WEIGHTS = """
    weight weights w wt wgt gewicht poids peso value strength count score rating amount frequency
    freq similarity
    """.split()  # noqa: SIM905
_TIMES = """
    timestamp time datetime date ts t unixts epoch unixtime when created updated year month week
    day hour start timeset zeit datum fecha
    """.split()  # noqa: SIM905
# Columns that describe an edge, so are neither of its ends.
_DESCRIPTIONS = set(
    """
    type label kind relation relationship predicate interaction index row unnamed
    """.split()  # noqa: SIM905
)
# Words that may do so, or may name nodes.
_REMARKS = {"note", "notes", "description", "memo", "remark", "status", "action"}
# What a row may be a record of, with an id of its own. Orders and events are often nodes.
_RECORDS = set(
    """
    transaction trans txn tx payment transfer booking receipt record entry ref reference seq
    serial id no nr number uuid
    """.split()  # noqa: SIM905
)
_IDS = {"id", "key", "no", "nr", "number", "code", "uid", "uuid", "hash"}
_LISTS = {"features", "feature", "feats", "list", "vector", "embedding", "attributes"}
_THINGS = {"item", "movie", "film", "product", "book", "paper", "page", "group", "song", "tag"}
_FILLERS = {"node", "id", "vertex", "name", "edge", "user", "account"}
_SECOND = {"1": "2", "0": "1", "a": "b", "x": "y", "i": "j"}


def words(name: str) -> tuple[str, ...]:
    """`FromNodeId` as from, node, id."""
    return _words(name[:100])


@lru_cache(REMEMBERED_NAMES)
def _words(name: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def named_ends(header: Sequence[str]) -> tuple[int, int] | None:
    """The columns that are called source and target, or the like."""
    return next(_named_pairs(header), None)


def numbered_ends(header: Sequence[str]) -> tuple[int, int] | None:
    """The columns that are called node1 and node2, user_a and user_b, or the like."""
    return next(_numbered_pairs(header), None)


def end_pairs(header: Sequence[str]) -> list[tuple[int, int]]:
    """All pairs of either sort, the likeliest first."""
    return list(dict.fromkeys([*_named_pairs(header), *_numbered_pairs(header)]))


def _named_pairs(header: Sequence[str]) -> Iterator[tuple[int, int]]:
    exact = [_neo4j_role(name) or name.casefold() for name in header]
    if exact in _TRIPLES:
        yield 0, 2
    split = [words(name) for name in header]
    bare = [_bare(parts) for parts in split]
    said = {*exact, *bare}.union(*split)
    possible = list(filter(said.issuperset, _ENDS))
    for source, target in possible:
        for spellings in exact, bare:
            if source in spellings and target in spellings:
                yield spellings.index(source), spellings.index(target)
    # source_airport and target_airport
    for source, target in possible:
        for column, parts in enumerate(split):
            if source in parts and not is_time_name(header[column].casefold().replace(source, "")):
                partner = tuple(target if part == source else part for part in parts)
                if partner in split:
                    yield column, split.index(partner)


def _neo4j_role(name: str) -> str | None:
    return "source" if ":START_ID" in name else "target" if ":END_ID" in name else None


def _numbered_pairs(header: Sequence[str]) -> Iterator[tuple[int, int]]:
    split = [words(name) for name in header]
    places = {parts: column for column, parts in reversed(list(enumerate(split)))}
    for column, parts in enumerate(split):
        if len(parts) > 1 and (partner := (*parts[:-1], _SECOND.get(parts[-1], ""))) in places:
            yield column, places[partner]


def names_nodes(name: str) -> bool:
    """As `is_kind_name`, but not for a word that any table may have."""
    return is_kind_name(name) and not {*words(name)} <= {"id", "name", "link"}


def names_rows(name: str) -> bool:
    """Whether this may name the rows' own ids, as id and txn_no do."""
    parts = {*words(name)}
    return parts <= _RECORDS | _IDS and bool(parts & _RECORDS)


def names_ids(name: str) -> bool:
    return names_rows(name) or not _IDS.isdisjoint(words(name)[-1:])


def names_parents(name: str) -> bool:
    return not {"parent", "manager", "boss", "reply", "friend", "partner"}.isdisjoint(words(name))


def describes(name: str) -> bool:
    """Whether this ends in a word for what is said of an edge, as source_type does."""
    return not (_DESCRIPTIONS | _REMARKS).isdisjoint(words(name)[-1:])


def is_heading(cell: str) -> bool:
    """Whether this is far likelier a column's name than a value."""
    known = is_known(cell) or describes(cell) or names_ids(cell)
    return known and len(cell) > 1 and bool(words(cell)) and not re.search(r"\d", cell)


def is_hour_of(name: str, day: str) -> bool:
    """Whether this names the time of day to the date in `day`, and no duration."""
    stems = ([part for part in words(one) if part not in _TIMES] for one in (name, day))
    return next(stems) in ([], ["of"], ["uhrzeit"], ["heure"], ["hora"], next(stems))


def is_kind_name(name: str) -> bool:
    """Whether this names a kind of node, as user or movie_id does."""
    parts = words(name)
    return bool(parts) and all(part in _KINDS for part in parts)


def is_known(name: str) -> bool:
    """Whether this names nodes, weights or times."""
    return is_kind_name(name) or is_time_name(name) or _bare(words(name)) in _WEIGHTS


def is_time_name(name: str) -> bool:
    """Whether this names a time, as date or created_at does."""
    parts = words(name)
    return not {*parts}.isdisjoint(_TIMES) or (len(parts) > 1 and parts[-1] in ("at", "on"))


def weight_among(names: Sequence[str]) -> int | None:
    """Which of these most likely names the weights."""
    split = [words(name) for name in names]
    bare = [_bare(parts) for parts in split]
    exact = (bare.index(word) for word in _WEIGHTS if word in bare)
    partial = (
        column
        for word in _WEIGHTS
        for column, parts in enumerate(split)
        if word in parts and not is_time_name(names[column])
    )
    return next(exact, next(partial, None))


def is_weight_word(name: str) -> bool:
    """Whether this names weights beyond doubt, unlike value or count."""
    return _bare(words(name)) == "weight"


def time_among(names: Sequence[str]) -> int | None:
    """Which of these most likely names the times."""
    bare = [_bare(words(name)) for name in names]
    exact = (bare.index(word) for word in _TIMES if word in bare)
    return next(exact, next((at for at, name in enumerate(names) if is_time_name(name)), None))


def may_be_end(name: str) -> bool:
    """Whether a column of this name can hold node ids."""
    parts = words(name)
    if not parts or parts[0] in _DESCRIPTIONS or parts == ("edge", "id"):
        return False
    return _bare(parts) not in _WEIGHTS and not is_time_name(name)


def may_cover(name: str, cells: int) -> bool:
    """Whether this can name so many cells of numbers. Two may be one, with a decimal comma."""
    return cells > 1 and (not _LISTS.isdisjoint(words(name)) or (cells > 2 and not is_known(name)))


def are_two_kinds(source: str, target: str) -> bool:
    """Whether these name people and things, as user_id and movie_id do."""
    return _THINGS.isdisjoint(words(source)) != _THINGS.isdisjoint(words(target))


@lru_cache(REMEMBERED_NAMES)
def _bare(parts: tuple[str, ...]) -> str:
    """A name without its fillers: `from` for from_node_id, and for fromnodeid."""
    name = "".join(part for part in parts if part not in _FILLERS)
    return re.sub(r"(?<=\w\w)(node)?(id)?$", "", name)
