"""Named API keys, and the file that holds their hashes."""

import fcntl
import fnmatch
import hashlib
import os
import re
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from eigenstream.errors import InvalidInputError

MAX_FILE_BYTES = 2**20
MAX_PATTERNS = 100
EVERY_GRAPH = "*"

Name = Annotated[str, Field(pattern="^[A-Za-z0-9][A-Za-z0-9_.@-]{0,63}$")]
Pattern = Annotated[str, Field(pattern="^[A-Za-z0-9_.*-]{1,128}$")]


class Key(BaseModel):
    """A misspelt field is refused: `readonly` would otherwise allow writes."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)

    name: Name
    # Keys are 256 random bits, so a slow hash would add nothing.
    sha256: str = Field(pattern="^[0-9a-f]{64}$")
    graphs: list[Pattern] = Field(min_length=1, max_length=MAX_PATTERNS)
    read_only: bool

    @cached_property
    def _patterns(self) -> re.Pattern[str]:
        return re.compile("|".join(map(fnmatch.translate, self.graphs)))

    def reaches(self, graph: str) -> bool:
        return self._patterns.match(graph) is not None


_KEYS = TypeAdapter(list[Key])
_RULES = {
    "name": "A name has 1 to 64 of A-Z a-z 0-9 _ . @ - and starts with a letter or a digit",
    "graphs": f"Give 1 to {MAX_PATTERNS} graph ids, in which * stands for any characters",
}


def digest_of(secret: bytes) -> str:
    return hashlib.sha256(secret).hexdigest()


def new_key(name: str, graphs: list[str], *, read_only: bool) -> tuple[Key, str]:
    """With its secret, which is stored nowhere."""
    secret = "es_" + secrets.token_urlsafe(32)
    try:
        key = Key(name=name, sha256=digest_of(secret.encode()), graphs=graphs, read_only=read_only)
    except ValidationError as error:
        raise InvalidInputError(f"{_RULES[str(error.errors()[0]['loc'][0])]}.") from None
    return key, secret


def read_keys(path: Path) -> list[Key]:
    """All of them or an error, which quotes nothing: a secret may have been pasted there."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise _unusable(path, f"{error.strerror}. `eigenstream key new` makes one") from None
    if len(content) > MAX_FILE_BYTES:
        raise _unusable(path, f"It has more than {MAX_FILE_BYTES:,} bytes")
    try:
        keys = _KEYS.validate_json(content)
    except ValidationError as error:
        raise _unusable(path, _explain(error.errors()[0])) from None
    if min(len({key.name for key in keys}), len({key.sha256 for key in keys})) < len(keys):
        raise _unusable(path, "Two of its keys have the same name or the same hash")
    return keys


@contextmanager
def changing_keys(path: Path) -> Iterator[list[Key]]:
    """The file's keys, to be changed in place. Writers take turns, and readers see no half."""
    path = path.resolve()
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        yield (keys := read_keys(path) if path.exists() else [])
        content = _KEYS.dump_json(keys, indent=2) + b"\n"
        if len(content) > MAX_FILE_BYTES:
            raise _unusable(path, f"It would have more than {MAX_FILE_BYTES:,} bytes")
        _replace(path, content)
        os.fsync(folder)
    finally:
        os.close(folder)


def _replace(path: Path, content: bytes) -> None:
    """A new file is for its owner alone. An old one keeps its owner and its mode."""
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        (new := Path(folder, path.name)).touch(0o600)
        with new.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError, PermissionError):
            old = path.stat()
            new.chmod(old.st_mode)
            os.chown(new, old.st_uid, old.st_gid)
        new.replace(path)


def _explain(fault: Any) -> str:
    if not fault["loc"]:
        return f"It must be a JSON list of keys. {fault['msg']}"
    number, *fields = fault["loc"]
    field = f", {fields[0]}" if fields and fields[0] in Key.model_fields else ""
    return f"Key {number + 1}{field}: {fault['msg']}"


def _unusable(path: Path, cause: str) -> InvalidInputError:
    return InvalidInputError(
        f"The keys file {path} cannot be used. {cause}.", code="invalid_configuration"
    )
