"""Pins: one version's vectors, kept so that later versions can be read in their coordinates."""
