"""Directed graphs: the contract against svds, and the cost of an update through HTTP."""

from benchmarks.directed import contract, updates

PARTS = {"contract": contract.run, "updates": updates.run}
