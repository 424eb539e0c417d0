"""The process that decodes: the file on standard input, and the result on standard output."""

import contextlib
import importlib
import sys

from eigenstream.formats.decoders.limits import DAMAGED, OUT_OF_MEMORY, Limits, OverLimitError


def main(decoder: str, memory: str, max_bytes: str, max_rows: str, *arguments: str) -> int:
    """Run one of the modules beside this one. The exit status says why it failed."""
    decode = importlib.import_module(f"{__package__}.{decoder}").decode
    # Windows has no such cap, and macOS may refuse it.
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (int(memory), int(memory)))
    try:
        limits = Limits(int(max_bytes), int(max_rows))
        sys.stdout.buffer.write(decode(sys.stdin.buffer.read(), limits, *arguments))
    except OverLimitError as error:
        return int(error.args[0])
    except MemoryError:
        return OUT_OF_MEMORY
    except BaseException:  # Rust's panics are no `Exception`
        return DAMAGED
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
