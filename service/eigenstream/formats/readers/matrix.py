"""Adjacency matrices in CSV, as pandas, R, Gephi, igraph and spreadsheets write them."""

from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.file import File
from eigenstream.formats.fit import Fit
from eigenstream.formats.options import ImportReport
from eigenstream.formats.readers.base import Reader
from eigenstream.formats.table.matrix.judge import MATRIX_LOOKS, judge_matrix
from eigenstream.formats.table.matrix.read import read_matrix


def _fit(file: File) -> Fit:
    return judge_matrix(file.table, file.options)[0]


def _read(file: File, request: Request) -> EdgeList:
    found = read_matrix(file.table, request, ImportReport(format="matrix"))
    file.table.describe(found.report)
    return found


MATRIX = Reader("matrix", MATRIX_LOOKS, _fit, _read, ("separator", "comment", "skip", "header"))
