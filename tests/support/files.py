"""Reading small graph files in tests."""

import io
import zipfile

import pytest

from eigenstream.errors import EigenstreamError
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.reader import read_graph


def read(content, **options):
    """The weights by sorted pair of ids, and the report."""
    batch, report = read_batch(content, **options)
    pairs = (tuple(sorted(batch.names[end] for end in edge)) for edge in batch.add_edges)
    edges = dict(zip(pairs, batch.add_weights.tolist(), strict=True))
    assert len(edges) == len(batch.add_edges)
    return edges, report


def read_batch(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_graph(data, ImportOptions.of(**options))


def refusal(content, **options):
    """The detail of the error that a file gets."""
    with pytest.raises(EigenstreamError) as caught:
        read(content, **options)
    assert caught.value.status in (413, 422)
    return caught.value.detail


def counts(content, **options):
    """The numbers of nodes and of edges."""
    report = read(content, **options)[1]
    return report.nodes, report.edges


def arcs(content, **options):
    """The weights by source and target, in a directed graph, and the report."""
    data = content.encode() if isinstance(content, str) else content
    batch, report = read_graph(data, ImportOptions.of(**options), directed=True)
    pairs = (tuple(batch.names[end] for end in edge) for edge in batch.add_edges)
    return dict(zip(pairs, batch.add_weights.tolist(), strict=True)), report


def edges_of(listed):
    """Edges written as "a b, b c 2", in the form that `read` gives."""
    rows = (row.split() for row in listed.split(","))
    return {tuple(sorted(row[:2])): float(row[2]) if row[2:] else 1.0 for row in rows}


def saved(write, *arguments, **keywords):
    """The bytes that `write(file, ...)` writes."""
    file = io.BytesIO()
    write(file, *arguments, **keywords)
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()
