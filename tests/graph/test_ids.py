import numpy as np

from eigenstream.graph import ids
from eigenstream.graph.ids import IdTable, packed

WORDS = ["a", "é", "a\0b", "\n", "日本", "🙂", "\ud800", "a" * 300]


def test_the_table_agrees_with_a_dictionary_while_ids_come_and_go(monkeypatch):
    monkeypatch.setattr(ids, "PIECE", 7)
    random, table, truth = np.random.default_rng(0), IdTable(), {}
    names = [word + str(number) * (number > 0) for word in WORDS for number in range(40)]
    for _ in range(200):
        chosen = [names[place] for place in random.choice(len(names), 25, replace=False)]
        gone = [truth.pop(name) for name in chosen[:12] if name in truth]
        table.remove(np.array(gone, np.int64))
        new = [name for name in chosen[12:] if name not in truth]
        slots = random.permutation(np.setdiff1d(np.arange(400), list(truth.values())))[: len(new)]
        table.add(slots, packed(new))
        truth |= dict(zip(new, slots.tolist(), strict=True))
        assert table.find([*names, ""]).tolist() == [truth.get(name, -1) for name in [*names, ""]]
    by_slot = {slot: name for name, slot in truth.items()}
    assert table.ids(np.arange(1000)) == [by_slot.get(slot, "") for slot in range(1000)]
    assert len(table) == len(truth)
    assert table.nbytes < 3 * sum(len(name) + 30 for name in truth)
