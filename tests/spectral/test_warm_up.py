"""A kernel that is compiled during a request holds that request up for seconds."""

import subprocess
import sys
from pathlib import Path

from numba.core.dispatcher import Dispatcher

from eigenstream import Tracker
from eigenstream.analysis.warm_up import warm_up
from eigenstream.graph.scan import scan_batch
from eigenstream.spectral.tracked_graph import TrackedGraph
from tests.support.spectra import OPERATORS, Tracked, power_law_edges


def compiled():
    modules = [module for name, module in sys.modules.items() if name.startswith("eigenstream.")]
    kernels = [one for module in modules for one in vars(module).values()]
    return {
        (kernel.__name__, signature)
        for kernel in kernels
        if isinstance(kernel, Dispatcher)
        for signature in kernel.signatures
    }


def compiled_after_the_warm_up():
    warm_up()
    before, edges = compiled(), power_law_edges(3000)
    scan_batch(b'{"add_edges": [[1, "b", 2.5]]}', max_id_length=9)
    for settings in (
        {"operators": OPERATORS},
        {"tolerance": None},
        {"tolerance": 1e-5},
        {"directed": True, "operators": OPERATORS[:2]},
        {"directed": True, "tolerance": 1e-5},
    ):
        graph = Tracked(edges, k=4, **settings)
        graph.apply(add_edges=[[f"new {node}", node] for node in range(300)])
        graph.apply(increment_edges=[[2000, 2001, 30]], remove_edges=edges[:3])
        graph.apply(remove_nodes=[0])
        graph.apply(add_edges=[[node, node + 700] for node in range(1000, 2000)])
        graph.apply(add_edges=[[2100, 2101]]), graph.apply(remove_nodes=[1])
        TrackedGraph.restore(graph.tracked.export(), validate=True)
    for settings in ({}, {"directed": True, "window": 100}):
        tracker = Tracker(edges, k=4, alerts=True, small_groups=True, **settings)
        for node in (2000, 2001):
            tracker.update(add_edges=[(node, 2999)])
            tracker.clusters(), tracker.clusters(3), tracker.dense_groups()
            tracker.update(set_attributes={node: {"a": node} for node in range(12)})
            tracker.scores([(0, 1), (1, node)]), tracker.predictions("a", [node])
            tracker.recommendations(node), tracker.central_nodes(measure="pagerank")
    return compiled() - before


def test_the_warm_up_leaves_nothing_to_compile():
    code = "from tests.spectral.test_warm_up import *; print(compiled_after_the_warm_up())"
    root = Path(__file__).parents[2]
    assert subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True) == "set()\n"
