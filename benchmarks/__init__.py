"""Eigenstream measured against the paper's rivals and against recomputing.

Run `python -m benchmarks --help` from the root of the checkout.
"""
