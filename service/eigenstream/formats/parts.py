"""One table in many files, as Spark, Dask and DuckDB write it: a folder, or a tar of one."""

import tarfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path, PurePath
from typing import IO

from eigenstream.errors import EigenstreamError, TooLargeError
from eigenstream.formats.content.text import SAMPLE_BYTES
from eigenstream.formats.content.unpack import unpack
from eigenstream.formats.edges import Request
from eigenstream.formats.faults import NoRowsError, ambiguous, bad_option, broken
from eigenstream.formats.options import ImportOptions, ImportReport
from eigenstream.graph.batch import Batch

MAX_PARTS = 100_000
MAX_WARNINGS = 20
_ADDED_UP = ("rows", "merged", "skipped", "self_loops", "nodes", "edges")


def is_part(path: PurePath, size: int) -> bool:
    """Writers leave markers and checksums beside the parts, and hide those that are unfinished."""
    return size > 0 and not any(step.startswith(("_", ".")) for step in path.parts)


def parts_in(folder: Path) -> dict[str, Path]:
    """By their names within it, in order."""
    files = {path.relative_to(folder): path for path in folder.rglob("*") if path.is_file()}
    names = sorted(name for name, path in files.items() if is_part(name, path.stat().st_size))
    return {name.as_posix(): files[name] for name in names}


def options_for_parts(options: ImportOptions) -> tuple[ImportOptions, EigenstreamError | None]:
    """How to read each part, and the refusal, if any, for a graph that has edges.

    Rows can add up over several parts only by adding to the graph's weights.
    """
    if options.duplicates != "sum" or options.existing == "add":
        return options, None
    refusal = bad_option("duplicates=sum over parts needs an empty graph, or existing=add.")
    return options.model_copy(update={"existing": "add"}), refusal


class Parts:
    """Reads one part at a time. Once they have all been read, `report` is of them all."""

    def __init__(
        self,
        source: Path | IO[bytes],
        read: Callable[[bytes], tuple[Batch, ImportReport]],
        max_bytes: int,
    ) -> None:
        self._source, self._read, self._max_bytes = source, read, max_bytes
        self.refusal: EigenstreamError | None = None  # raised in place of the first part
        self.report: ImportReport | None = None

    def __iter__(self) -> Iterator[Batch]:
        self.report = None
        if self.refusal:
            raise self.refusal
        for name, data in self._files():
            if self._has_only_a_header(data):
                continue
            try:
                batch, report = self._read(data)
                if not report.nodes:
                    continue
                self._note(report)
            except NoRowsError:
                continue
            except EigenstreamError as error:
                raise type(error)(f"{name!r:.200}: {error.detail}", code=error.code) from None
            del data
            yield batch
            del batch
        if self.report is None:
            raise broken(None, "The folder has no parts with rows to read.")

    def _has_only_a_header(self, data: bytes) -> bool:
        """Or not even that. Alone, a header of unknown words would pass for an edge."""
        if len(data) > SAMPLE_BYTES:
            return False
        first, *more = self._top(data)
        return not more and (not first or first == self._header)

    @cached_property
    def _header(self) -> bytes | None:
        """That of the first part with several lines. A fault in it is raised in its turn."""
        for _, data in self._files():
            with suppress(EigenstreamError):
                if len(lines := self._top(data)) > 1:
                    return lines[0] if self._read(data)[1].header else None
        return None

    def _top(self, data: bytes) -> list[bytes]:
        """The first lines. There is one at least."""
        with suppress(EigenstreamError):
            data = unpack(data, Request(ImportOptions(), self._max_bytes)).data
        return data.strip()[:SAMPLE_BYTES].splitlines() or [b""]

    def _files(self) -> Iterator[tuple[str, bytes]]:
        if isinstance(self._source, Path):
            return ((name, path.read_bytes()) for name, path in parts_in(self._source).items())
        return self._members(self._source)

    def _members(self, body: IO[bytes]) -> Iterator[tuple[str, bytes]]:
        body.seek(0)
        try:
            with tarfile.open(fileobj=body, mode="r:") as tar:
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
                body.seek(tar.offset)
                if body.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
                    raise tarfile.ReadError("it ends early")
        except tarfile.TarError as error:
            raise broken(None, f"The body is not a whole, uncompressed tar: {error}.") from None

    def _note(self, report: ImportReport) -> None:
        if (total := self.report) is None:
            self.report = report.model_copy(deep=True)
            return
        if (report.columns, report.id) != (total.columns, total.id):
            raise ambiguous(
                None,
                f"its columns are read as {report.columns}, and the first part's as "
                f"{total.columns}. Name them with source, target and weight, or say header.",
            )
        for name in _ADDED_UP:
            setattr(total, name, getattr(total, name) + getattr(report, name))
        total.attributes |= report.attributes
        total.warnings = list(dict.fromkeys(total.warnings + report.warnings))[:MAX_WARNINGS]
