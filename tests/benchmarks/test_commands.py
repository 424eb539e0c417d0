"""Every command in its quick mode. Times are checked for being there, never for their size."""

import json

import pytest

from benchmarks.__main__ import main
from benchmarks.options import Options
from benchmarks.report import Percent, Report
from benchmarks.speed.figures import Target, add_targets
from tests.support.marks import slow


@pytest.fixture
def run(tmp_path):
    """Runs a command, and gives its tables by title."""

    def run(*arguments):
        assert main([*arguments, "--quick", "--results", str(tmp_path)]) == 0
        (written,) = tmp_path.glob("*.json")
        return {one["title"]: one["rows"] for one in json.loads(written.read_text())["tables"]}

    return run


def by(key, rows):
    return {row[key]: row for row in rows}


def test_paper_compares_every_tracker_and_plots_them(run, tmp_path):
    tables = run("paper", "--parts", "tracking")
    for graph in ("quick-by-degree", "quick-by-time"):
        angles = by("tracker", tables[f"{graph}: angles and time"])
        central = by("tracker", tables[f"{graph}: central nodes"])
        assert len(angles) == len(central) == 11
        assert angles["G-REST-RSVD + tolerance"]["first 8"] < angles["TRIP"]["first 8"]
        assert central["G-REST-RSVD + tolerance"]["top 100: with ties"] >= 0.98
    assert len(list(tmp_path.glob("*.png"))) == 2


def test_a_larger_sketch_comes_closer_to_grest_3(run):
    (rows,) = run("paper", "--parts", "sweep").values()
    gaps = {(row["L"], row["P"]): row["above G-REST3"] for row in rows}
    assert gaps[100, 100] < gaps[10, 10]


def test_clear_blocks_are_found_from_exact_and_tracked_vectors(run):
    rows = by("tracker", run("paper", "--parts", "blocks", "--without", "G-REST3")["Block models"])
    assert [name for name in rows if "G-REST3" in name or name == "TIMERS"] == ["TIMERS"]
    column = "K = 3, p_out = 0.02"
    assert rows["exact vectors"][column] > 0.99
    assert rows["G-REST-RSVD + tolerance"][column] > 0.98 > rows["TRIP"][column]


def test_accuracy_finds_the_contract_kept(run):
    tables = run("accuracy")
    assert [row["residual"] for row in tables["Residuals"]] == [True] * 4
    assert [row["eigenvalues"] for row in tables["Against eigsh"]] == [True] * 4
    assert min(row["top 100"] for row in tables["Against eigsh"]) >= 0.98
    assert [row["orthonormal"] for row in tables["Endurance"]] == [True] * 10


def test_speed_sets_a_real_server_and_the_library_beside_the_peers(run):
    tables = run("speed", "--parts", "schedules", "library")
    solvers = by("solver", [row for row in tables["Time for a step"] if "stream" in row["graph"]])
    assert solvers["Eigenstream"]["timings"] == 40
    assert 0 < solvers["Eigenstream"]["true residual"] <= 0.05
    assert solvers["eigsh, cold"]["true residual"] < 1e-10
    assert [row["updates"] for row in tables["Updates in Tracker"]] == [40, 400]
    assert all(0 < row["residual"] <= 0.05 for row in tables["Updates in Tracker"])


@slow
def test_speed_runs_every_part(run, tmp_path):
    tables = run("speed")
    assert [row["updates"] for row in tables["Clients of one graph"]] == [40, 40]
    assert [row["nodes"] for row in tables["Reads by size"]] == [2000, 4000]
    assert len(tables["The cost of the normalized Laplacian"]) == 2
    assert [row["updates"] for row in tables["Other set-ups"]][:3] == [5, 5, 2]
    for targets in "Targets: scale", "Targets: labels", "Targets: stalls at 2,000 nodes":
        assert all(row["measured"] > 0 for row in tables[targets])
    assert tables["Writes beside crowds of reads, at 2,000 nodes"][0]["answered"] == 200
    assert [path.name for path in tmp_path.iterdir() if path.is_dir()] == ["cache"]


def test_quality_sets_the_clusters_beside_two_other_tools(run):
    (row,) = run("quality", "--parts", "clusters")["Clusters"]
    assert row["loaded"] == row["streamed"] == row["scikit-learn"] == 1 > 0.5 > row["Leiden"]


def test_kernels_gives_shares_of_the_machines_limits(run):
    (machine,), (step,), products = run("kernels").values()
    assert step["entries"] == 24_000
    assert 0 < step["least traffic, of bandwidth"] < step["traffic asked for, of bandwidth"]
    rate = machine["float32 matrix multiply, GFLOP/s"]
    assert [row["of the multiply rate"] for row in products] == pytest.approx(
        [row["GFLOP/s"] / rate for row in products]
    )


def test_a_missing_file_is_named_with_the_way_out(tmp_path, capsys):
    with pytest.raises(SystemExit) as stopped:
        main(["accuracy", "--graphs", "tech", "--data", str(tmp_path), "--results", str(tmp_path)])
    assert stopped.value.code == 2
    assert "tech needs the file tech-as-topology.edges.gz" in capsys.readouterr().err


def test_a_missed_target_is_marked_and_fails_the_run(tmp_path):
    report = Report(tmp_path, "run", "a command")
    report.add("Shares", "Counted.", [{"share": Percent(0.9996), "none": 0}])
    assert report.all_met
    targets = [Target("gain", 3.9, at_least=4), Target("cost", 1.5, at_most=2), Target("n", 1234.5)]
    add_targets(Options(tmp_path), report, "some", targets)
    assert not report.all_met
    text = (tmp_path / "run.md").read_text(encoding="utf-8")
    assert "| 99.96% | 0 |" in text
    assert (
        "| gain | ≥ 4 | 3.9 | MISSED |\n| cost | ≤ 2 | 1.5 | met |\n| n | – | 1,234 | – |" in text
    )


def test_windows_agree_with_a_recomputation_and_with_removals_by_hand(run):
    tables = run("windows", "--parts", "agreement", "cost")
    checked = tables["Windows and half-lives: agreement"]
    assert [(row["counts"], row["eigenvalues"]) for row in checked] == [(True, True)] * 4
    assert [row["through"] for row in tables["Windows: cost"]] == ["HTTP", "Tracker"]


def test_directed_graphs_keep_the_contract(run):
    (rows,) = run("directed", "--parts", "contract", "--samples", "1").values()
    assert [row["contract"] for row in rows] == [True, True]
    assert min(min(row["hubs"], row["authorities"]) for row in rows) >= 0.98
