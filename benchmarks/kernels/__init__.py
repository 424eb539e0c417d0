"""The engine's two hottest kernels, as shares of what the machine can do."""

from benchmarks.kernels import shares

PARTS = {"shares": shares.run}
