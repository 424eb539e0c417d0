"""The Redis that an operator gives: its address, its layout, its access list and its faults."""
