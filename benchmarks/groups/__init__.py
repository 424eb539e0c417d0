"""Dense groups: whether planted ones are reported in time, and what alerts cost."""

from benchmarks.groups import planted, quiet, rings

PARTS = {
    "planted": planted.run,
    "quiet": quiet.run,
    "rings": rings.run,
    "small": rings.run_on_public_graphs,
}
