"""A folder of parts, as the server takes it."""

import contextlib
import os
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from eigenstream.formats.parts import parts_in


def is_folder(file: object) -> bool:
    return isinstance(file, str | os.PathLike) and Path(file).expanduser().is_dir()


@contextlib.contextmanager
def as_tar(folder: object) -> Iterator[IO[bytes]]:
    """A temporary file, which a retry can read again. The same parts give the same bytes."""
    with tempfile.TemporaryFile() as file:
        with tarfile.open(fileobj=file, mode="w") as tar:
            for name, path in parts_in(Path(str(folder)).expanduser()).items():
                member = tarfile.TarInfo(name)
                member.size = path.stat().st_size
                with path.open("rb") as part:
                    tar.addfile(member, part)
        file.seek(0)
        yield file
