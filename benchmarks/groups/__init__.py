"""Dense groups: whether planted ones are reported in time, and what alerts cost."""

from benchmarks.groups import planted, quiet

PARTS = {"planted": planted.run, "quiet": quiet.run}
