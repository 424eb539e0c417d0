"""The experiments of the G-REST paper, with its rivals and our variants."""

from benchmarks.paper import blocks, sweep, tracking

PARTS = {"tracking": tracking.run, "sweep": sweep.run, "blocks": blocks.run}
