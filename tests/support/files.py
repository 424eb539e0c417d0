"""Reading small graph files in tests."""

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
