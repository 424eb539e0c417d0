"""Checkpoints and snapshots."""
