"""Pins: made, stored, held in memory, and kept ready to be read."""
