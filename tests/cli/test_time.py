"""`import` and `replay` into a graph with a window or a half-life."""

from pathlib import Path

import pytest

from eigenstream import Client, Tracker

PAYMENTS = """payer,payee,amount,date
ann,bob,8,2024-01-30
old,older,1,2024-01-01
bob,ann,4,2024-01-29
bob,ann,100,2024-01-02
ann,bob,1,2024-01-31
"""
LAST_DAY = 1_706_659_200


@pytest.mark.parametrize("verb", ["import", "replay"])
def test_a_files_times_date_its_edges(command, server, graph_id, verb):
    Path("payments.csv").write_text(PAYMENTS)
    flags = "--window", "7d", "--half-life", "24h", "--duplicates", "sum", "--weight", "amount"
    last = command(verb, "payments.csv", "--graph", graph_id, *flags, "--json").records[-1]
    assert (last["time"], last["node_count"], last["edge_count"]) == (LAST_DAY, 2, 1)
    assert "2024-01-31T00:00:00" in command("describe", graph_id).out
    with Client(server.url) as client:
        assert client.embedding(graph_id).eigenvalues == pytest.approx([6, -6])
        assert client.update(graph_id, time="2024-02-07").expired == 1
        assert client.info(graph_id).time == LAST_DAY + 7 * 86_400


def test_a_tracker_takes_a_files_times_only_if_its_edges_expire():
    windowed, plain = Tracker(window=7 * 86_400), Tracker()
    result = windowed.import_file(PAYMENTS.encode(), weight="amount")
    assert (result.time, result.ignored, windowed.nodes) == (LAST_DAY, 1, ["ann", "bob"])
    assert plain.import_file(PAYMENTS.encode()).time is None


def test_a_directed_graph_dates_each_direction_by_its_own_rows():
    tracker = Tracker(directed=True, window=7 * 86_400)
    assert tracker.import_file(PAYMENTS.encode(), weight="amount").edge_count == 2
    assert tracker.embedding().eigenvalues == pytest.approx([4, 1])
    assert tracker.update(time="2024-02-05").expired == 1


def test_a_window_that_is_no_duration_is_refused(command, capsys):
    with pytest.raises(SystemExit):
        command("import", "x.csv", "--window", "soon")
    assert "such as 90, 15m, 12h or 7d" in capsys.readouterr().err
