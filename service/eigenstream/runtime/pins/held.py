"""A pin in this process's memory."""

import time
from dataclasses import dataclass, field

from eigenstream.analysis.pins.alignment import Aligner


@dataclass(slots=True, eq=False)
class HeldPin:
    """It stands for the pin of its name for as long as the record in Redis has this `id`."""

    id: str
    aligner: Aligner
    read_at: float = field(default_factory=time.monotonic)

    @property
    def nbytes(self) -> int:
        return self.aligner.pin.nbytes
