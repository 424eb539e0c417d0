"""One table in many files, as Spark, Dask and DuckDB write it. They come as a tar."""

import tarfile
from collections.abc import Callable, Iterator
from pathlib import PurePath
from typing import IO

from eigenstream.errors import EigenstreamError, InvalidInputError, TooLargeError
from eigenstream.formats.options import ImportReport
from eigenstream.graph.batch import Batch

MAX_PARTS = 100_000
MAX_WARNINGS = 20
_ADDED_UP = ("rows", "merged", "skipped", "self_loops", "nodes", "edges")


def is_part(path: PurePath, size: int) -> bool:
    """Writers leave markers and checksums beside the parts, and hide those that are unfinished."""
    return size > 0 and not any(step.startswith(("_", ".")) for step in path.parts)


class Parts:
    """Reads one part at a time. Once they have all been read, `report` is of them all."""

    def __init__(
        self,
        tar: IO[bytes],
        read: Callable[[bytes], tuple[Batch, ImportReport]],
        max_bytes: int,
    ) -> None:
        self._tar, self._read, self._max_bytes = tar, read, max_bytes
        self.refusal: EigenstreamError | None = None  # raised in place of the first part
        self.report: ImportReport | None = None

    def __iter__(self) -> Iterator[Batch]:
        self.report = None
        if self.refusal:
            raise self.refusal
        for name, data in self._files():
            try:
                batch, report = self._read(data)
                self._note(report)
            except EigenstreamError as error:
                raise type(error)(f"{name!r:.200}: {error.detail}", code=error.code) from None
            del data
            yield batch
            del batch
        if self.report is None:
            raise InvalidInputError("The folder has no parts to read.", code="invalid_file")

    def _files(self) -> Iterator[tuple[str, bytes]]:
        self._tar.seek(0)
        try:
            with tarfile.open(fileobj=self._tar, mode="r:") as tar:
                for count, member in enumerate(tar, start=1):
                    if count > MAX_PARTS:
                        raise TooLargeError(f"The folder has more than {MAX_PARTS:,} files.")
                    if member.size > self._max_bytes:
                        raise TooLargeError(
                            f"{member.name!r:.200} is larger than {self._max_bytes:,} bytes. Write "
                            "smaller parts, or raise EIGENSTREAM_MAX_BODY_BYTES."
                        )
                    if member.isreg() and is_part(PurePath(member.name), member.size):
                        file = tar.extractfile(member)
                        assert file is not None
                        yield member.name, file.read()
                # A tar that is cut between two files reads as a shorter one, but for its end mark.
                self._tar.seek(tar.offset)
                if self._tar.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
                    raise tarfile.ReadError("it ends early")
        except tarfile.TarError as error:
            raise InvalidInputError(
                f"The body is not a whole, uncompressed tar: {error}.", code="invalid_file"
            ) from None

    def _note(self, report: ImportReport) -> None:
        if (total := self.report) is None:
            self.report = report.model_copy(deep=True)
            return
        if (report.columns, report.id) != (total.columns, total.id):
            raise InvalidInputError(
                f"its columns are read as {report.columns}, and the first part's as "
                f"{total.columns}. Name them with source, target and weight, or say header.",
                code="ambiguous_file",
            )
        for name in _ADDED_UP:
            setattr(total, name, getattr(total, name) + getattr(report, name))
        total.attributes |= report.attributes
        total.warnings = list(dict.fromkeys(total.warnings + report.warnings))[:MAX_WARNINGS]
