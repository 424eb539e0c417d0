"""A probe that is under way, as stored arrays. It is waited for, and its result is stored."""

import sys

import numpy as np

from eigenstream.arrays import Arrays
from eigenstream.spectral.background.jobs import Probed, ProbeJob
from eigenstream.spectral.pairs import Pairs, Underway

FIELDS = ("probe_strength", "probe_missing", "probe_changed")


def export_probe(pairs: Pairs) -> Arrays:
    underway = pairs.underway
    if underway is None or not isinstance(underway.job, ProbeJob):
        return {}
    numbers = *underway.job.result(), underway.changed
    return {
        field: np.array([number], np.float64) for field, number in zip(FIELDS, numbers, strict=True)
    }


def with_stored_probe(pairs: Pairs, arrays: Arrays) -> Pairs:
    """A probe that cannot be read is left out, and the next is due at once."""
    if FIELDS[0] not in arrays:
        return pairs
    numbers = np.concatenate([arrays.get(field, ()) for field in FIELDS], axis=None)
    if len(numbers) != len(FIELDS) or not np.isfinite(numbers).all():
        return pairs._replace(guard=pairs.guard._replace(changed=sys.float_info.max))
    strength, missing, changed = map(float, numbers)
    job = ProbeJob(Probed(strength, bool(missing)))
    return pairs._replace(underway=Underway(job, False, changed))
