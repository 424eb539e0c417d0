"""What one run of a command was asked to do."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.workloads import catalog
from benchmarks.workloads.schedule import Schedule
from eigenstream.spectral.settings import GraphSettings

# Few enough pairs for CI, and enough that both signs occur among them.
QUICK_K = 16


@dataclass(frozen=True, slots=True)
class Options:
    """`graphs` and `nodes` are empty, and `samples` None, where the command's own choice stands."""

    results: Path
    data: Path | None = None
    quick: bool = False
    graphs: tuple[str, ...] = ()
    samples: int | None = None
    without: tuple[str, ...] = ()  # trackers to leave out
    nodes: tuple[int, ...] = ()  # sizes of generated graphs

    @property
    def settings(self) -> GraphSettings:
        return GraphSettings(k=QUICK_K) if self.quick else GraphSettings()

    @property
    def compared(self) -> int:
        """The leading vectors whose angles are measured: half of them, the paper's 32."""
        return self.settings.k // 2

    @property
    def cache(self) -> Path:
        return self.results / "cache"

    def schedules(self, full: Sequence[str], quick: Sequence[str]) -> dict[str, Schedule]:
        """The schedules that were asked for, or else those of this mode."""
        names = self.graphs or (quick if self.quick else full)
        return {name: catalog.load(name, self.data) for name in names}

    def sample(self, schedule: Schedule, default: int = 10) -> list[int]:
        return schedule.sample(self.samples or (2 if self.quick else default))
