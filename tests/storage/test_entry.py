from dataclasses import fields

import numpy as np
import pytest

from eigenstream.graph.parse import parse_batch
from eigenstream.spectral.settings import GraphSettings
from eigenstream.storage.entry import Entry, decode_entry, encode_entry
from eigenstream.storage.faults import DamagedError

BODIES = [
    {},
    {"add_edges": [["a", "b"], ["b", "c"]], "increment_edges": [["a", "c", 1]]},
    {
        "remove_nodes": ["zed"],
        "remove_edges": [["\n", '"']],
        "add_nodes": ["é", "\0", 2**70],
        "add_edges": [["007", 7, 0.1], [7, 7, 0], [1, 2]],
        "increment_edges": [["é", "007", -1e-100]],
    },
]


def test_an_entry_comes_back_exactly():
    batches = [parse_batch(body) for body in BODIES]
    settings = GraphSettings(k=3, tolerance=None, seed=2**63 - 1)
    back = decode_entry(encode_entry(Entry("parent", settings, batches, (0.1, 1e-300))))
    assert (back.parent, back.settings, back.fingerprint) == ("parent", settings, [0.1, 1e-300])
    for sent, received in zip(batches, back.batches, strict=True):
        assert received.names == sent.names
        for column in fields(sent)[1:]:
            expected = getattr(sent, column.name)
            np.testing.assert_array_equal(getattr(received, column.name), expected, strict=True)


def test_weights_of_one_take_no_room():
    def size(weight):
        batch = parse_batch({"add_edges": [[i, i + 1, weight] for i in range(100)]})
        return len(encode_entry(Entry("", None, [batch], ())))

    assert size(2) - size(1) >= 800


def test_any_changed_or_missing_byte_is_noticed():
    value = encode_entry(Entry("parent", None, [parse_batch(BODIES[2])], (1.0,)))
    for index in range(len(value)):
        flipped = value[:index] + bytes([value[index] ^ 1]) + value[index + 1 :]
        for damaged in (flipped, value[:index]):
            with pytest.raises(DamagedError):
                decode_entry(damaged)
