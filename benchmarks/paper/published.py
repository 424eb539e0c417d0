"""Figures that the paper prints, to set beside ours.

Eini, Karaaslanli, Kalantzis and Traganitis, "Subspace Projection Methods for Fast Spectral
Embeddings of Evolving Graphs".
"""

from benchmarks.report import Percent
from benchmarks.workloads.catalog import BY_DEGREE

# G-REST3's mean angle over the first 32 vectors on CM-Collab.
SWEEP_BASELINE = 0.007

# Percent of the top J that are right, on Crocodile, CM-Collab and Epinions.
_CENTRAL = {
    "TRIP": {100: (91.0, 96.9, 98.0), 1000: (97.8, 98.5, 99.4)},
    "Residual Modes": {100: (91.8, 96.8, 98.0), 1000: (98.1, 98.6, 99.4)},
    "IASC": {100: (95.1, 98.0, 99.1), 1000: (98.5, 99.6, 99.8)},
    "TIMERS": {100: (97.6, 99.3, 99.9), 1000: (99.1, 99.8, 99.9)},
    "G-REST2": {100: (95.1, 98.0, 99.1), 1000: (98.5, 99.6, 99.8)},
    "G-REST3": {100: (99.3, 99.0, 99.3), 1000: (98.8, 99.8, 99.9)},
    "G-REST-RSVD": {100: (99.2, 98.6, 99.2), 1000: (98.8, 99.7, 99.9)},
}


def central_overlap(graph: str, tracker: str, top: int) -> Percent | None:
    if graph not in BY_DEGREE or tracker not in _CENTRAL:
        return None
    return Percent(_CENTRAL[tracker][top][BY_DEGREE.index(graph)] / 100)
