"""Running a decoder in a process of its own."""

import os
import subprocess
import sys

import psutil

from eigenstream.errors import InvalidInputError, TooLargeError
from eigenstream.formats.decoders.limits import (
    DAMAGED,
    OUT_OF_MEMORY,
    TOO_MANY_BYTES,
    TOO_MANY_ROWS,
)
from eigenstream.formats.edges import Request
from eigenstream.formats.faults import broken

# For Python and the libraries.
BASE_MEMORY = 384 << 20
# The file, its decoded columns, and the copy that is sent back.
COPIES = 3
# Far longer than the largest sound file takes.
MAX_SECONDS = 600

# Arrow's own allocator reserves a gigabyte at once, and each thread a stack: both would count.
_ENVIRONMENT = {"ARROW_DEFAULT_MEMORY_POOL": "system", "OPENBLAS_NUM_THREADS": "1"}


def run_decoder(decoder: str, what: str, data: bytes, request: Request, *arguments: str) -> bytes:
    """What the module `decoder` makes of a file, which messages call `what`."""
    memory = BASE_MEMORY + min(COPIES * request.max_bytes, psutil.virtual_memory().total // 2)
    numbers = map(str, (memory, request.max_bytes, request.max_rows))
    command = [sys.executable, "-P", "-m", f"{__package__}.child", decoder, *numbers, *arguments]
    path = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    try:
        done = subprocess.run(
            command,
            input=data,
            capture_output=True,
            env=os.environ | _ENVIRONMENT | path,
            timeout=MAX_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise TooLargeError(f"The {what} takes too long to read. Import it in parts.") from None
    if done.returncode == TOO_MANY_BYTES:
        request.check_bytes(request.max_bytes + 1)
    if done.returncode == TOO_MANY_ROWS:
        request.check_rows(request.max_rows + 1)
    if done.returncode == OUT_OF_MEMORY or b"memory allocation" in done.stderr:
        raise TooLargeError(
            f"The {what} needs more than {memory:,} bytes of memory to read. Import it in parts, "
            "clear any stray cell far from the table, or raise EIGENSTREAM_MAX_BODY_BYTES."
        )
    if done.returncode == DAMAGED or done.returncode < 0:
        raise damaged(what)
    if done.returncode:
        raise RuntimeError(f"The decoder did not start: {done.stderr[-1000:]!r}")
    return done.stdout


def damaged(what: str) -> InvalidInputError:
    """The error for a file that its library cannot read."""
    return broken(None, f"The {what} is cut short, damaged or encrypted. Export or fetch it again.")
