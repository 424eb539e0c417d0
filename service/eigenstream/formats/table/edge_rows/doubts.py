"""Warnings about a table of edges that only all its rows can give."""

import numpy as np

from eigenstream.arrays import Bools
from eigenstream.formats.edges import EdgeList
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.table.base import Top, numbers_columns
from eigenstream.formats.table.names import are_two_kinds
from eigenstream.formats.table.numbers import is_number

# In a shorter list it is no surprise that the first row's ids never come back.
MIN_ROWS_TO_DOUBT_THE_FIRST = 10
# Ratings go in whole or half stars, up to this.
MAX_RATING = 10
# With fewer ids, a column fills its range by chance.
MIN_IDS_TO_FILL_A_RANGE = 20
MIN_FILLED = 0.8
# Two kinds of node are hardly ever this near in number; sources and targets of one kind are.
MAX_SIDE_RATIO = 0.9


def doubts_about_first_row(found: EdgeList, top: Top, options: ImportOptions) -> list[str]:
    """Whether the row that was read as the first edge may be a header or a line of counts."""
    line, first = top.rows[0]
    rest = found.edges[1:]
    if found.report.header or options.header is not None or not len(rest):
        return []
    # pandas' 0,1,2 is suspect if those ids never come back, or the weights are written otherwise.
    unlike = rest.min() > 1 or (len(first) > 2 and all("." in c for c in top.columns[2].cells[1:]))
    numbers = numbers_columns(first) and unlike and found.report.separator != "space"
    is_long = len(rest) >= MIN_ROWS_TO_DOUBT_THE_FIRST
    strangers = not any(map(is_number, first)) and rest.min() > 1 and len(found.names) <= len(rest)
    if numbers or (is_long and strangers):
        return [f"Line {line} was read as an edge. If it is a header, set header=true."]
    counts = range(len(found.names) + 1)[-3:]
    if is_long and first[-1] == str(len(rest)) and first[0] in map(str, counts):
        return [f"Line {line} was read as an edge. If it counts nodes and edges, set skip={line}."]
    return []


def doubts_about_sides(found: EdgeList) -> list[str]:
    """Whether sources and targets may be two kinds of node that share their ids."""
    sides = np.zeros((2, len(found.names)), bool)
    for side, ends in zip(sides, found.edges.T, strict=True):
        side[ends] = True
    if not (sides[0] & sides[1]).any():
        return []
    columns = found.report.columns
    if are_two_kinds(columns.source, columns.target):
        reason = "The columns name two kinds of node"
    elif not "".join(found.names).isdecimal():
        return []
    elif _are_ratings(found):
        reason = "The rows look like ratings, whose two sides are users and items"
    elif _fill_two_ranges(found, sides):
        reason = "The columns look like two sides, as each counts up to its own end"
    else:
        return []
    return [f"{reason}, and share ids. If each side is numbered on its own, set bipartite=true."]


def _are_ratings(found: EdgeList) -> bool:
    """Stars with a time, or under the name of ratings."""
    columns, stars = found.report.columns, found.weights
    if columns.weight is None or not (0 <= stars.min() < stars.max() <= MAX_RATING):
        return False
    unnamed = columns.weight.isdecimal() and columns.time is not None
    return (unnamed or "rating" in columns.weight.lower()) and not (2 * stars % 1).any()


def _fill_two_ranges(found: EdgeList, sides: Bools) -> bool:
    """Whether each column counts from 0 or 1 to an end of its own, and some row has equal ids."""
    fewer, more = sorted(sides.sum(axis=1).tolist())
    if not MIN_IDS_TO_FILL_A_RANGE <= fewer <= MAX_SIDE_RATIO * more:
        return False
    if np.not_equal(*found.edges.T).all():
        return False
    if max(map(len, found.names)) > len(str(2 * len(found.names))):
        return False
    values = np.fromiter(map(int, found.names), np.int64, len(found.names))
    ends = np.array([values[side].max() for side in sides])
    filled = (sides.sum(axis=1) >= MIN_FILLED * ends).all()
    return bool(filled and ends.min() <= MAX_SIDE_RATIO * ends.max())
