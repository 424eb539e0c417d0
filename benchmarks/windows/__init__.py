"""Windows and half-lives: whether they are right, what they cost, and whether memory stays flat."""

from benchmarks.windows import agreement, cost, memory

PARTS = {"agreement": agreement.run, "cost": cost.run, "memory": memory.run}
