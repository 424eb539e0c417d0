"""The disk under the embedded Redis, which ends itself when a synced write finds no room."""

import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

# Writes stop when this little is left: more than small ones add between two looks at the disk.
RESERVE_BYTES = 8 * 2**20


@dataclass(slots=True)
class Disk:
    data_dir: Path
    is_closed: bool = False  # whether Redis has been told to refuse writes

    def has_room(self, nbytes: int = 0) -> bool:
        with suppress(OSError):  # Some file systems do not tell.
            usage = shutil.disk_usage(self.data_dir.expanduser())
            return not usage.total or usage.free >= RESERVE_BYTES + nbytes
        return True

    def complaint(self, nbytes: int = 0) -> str | None:
        """Why so many bytes cannot be stored now, if so."""
        if not self.is_closed and self.has_room(nbytes):
            return None
        return "The disk of the data folder is full. Free some space on it, and writes will go on."
