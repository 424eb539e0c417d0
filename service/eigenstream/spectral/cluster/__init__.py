"""Solves and probes on a Dask cluster, which does the scheduling, the transfers and the recovery.

A job keeps nothing on the workers, so one that is lost costs only time.
"""
