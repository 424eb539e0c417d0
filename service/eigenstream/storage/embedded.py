"""The Redis-compatible server that runs when no Redis URL is given."""

import asyncio
import logging
import os
import socket
import subprocess
import tempfile
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress
from pathlib import Path
from typing import IO
from urllib.parse import quote

import psutil

from eigenstream.errors import EigenstreamError
from eigenstream.storage.disk import Disk
from eigenstream.storage.program import NAMES, server_program

logger = logging.getLogger(__name__)

SOCKET = "redis.sock"
# A socket's address holds 104 bytes on macOS, and 108 on Linux.
MAX_SOCKET_PATH = 100
# Seconds that a process gets to end, and between looks at whether the server still runs.
EXIT_PATIENCE = 10.0
WATCH_INTERVAL = 0.2

OPTIONS = {
    "port": "0",
    "unixsocket": SOCKET,
    "unixsocketperm": "700",
    "appendonly": "yes",
    "save": "",
    "maxmemory-policy": "noeviction",
    # Plain commands can be read by any version of Redis or Valkey. Their dump formats cannot.
    "aof-use-rdb-preamble": "no",
    "loglevel": "warning",
}
# By whether the disk is full. Redis then refuses writes, as if it lacked a replica, and outlives
# a failure to log that a key has expired.
WRITE_OPTIONS = {
    False: {"appendfsync": "always", "min-replicas-to-write": "0"},
    True: {"appendfsync": "everysec", "min-replicas-to-write": "1"},
}


@asynccontextmanager
async def embedded_redis(data_dir: Path, disk: Disk | None = None) -> AsyncIterator[str]:
    """Run a server on a private socket, start it again if it dies, and give its URL.

    While the `disk` is full, the server refuses writes.
    """
    folder = data_dir.expanduser().resolve() / "redis"
    with ExitStack() as stack:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = stack.enter_context((folder / "eigenstream.lock").open("a"))
        except OSError as error:
            raise EigenstreamError(
                f"The data folder {data_dir} cannot be used: {error.strerror}. "
                "Give another with --data-dir."
            ) from None
        program = server_program()
        if not _try_lock(lock):
            raise EigenstreamError(
                f"Another Eigenstream server is using the data folder {data_dir}. Stop it, give "
                "another --data-dir, or let both share one Redis with --redis-url."
            )
        socket_path = stack.enter_context(_short_path(folder)) / SOCKET
        server = _Server(program, folder, socket_path, disk or Disk(data_dir))
        try:
            await server.start()
            watcher = asyncio.create_task(server.keep_running())
            try:
                yield f"unix://{quote(os.fsencode(server.socket_path))}"
            finally:
                watcher.cancel()
                await asyncio.wait([watcher])
        finally:
            await asyncio.to_thread(server.stop)


class _Server:
    def __init__(self, program: Path, folder: Path, socket_path: Path, disk: Disk) -> None:
        self._disk = disk
        self.socket_path = socket_path
        self._program = program
        self._folder = folder
        self._process: subprocess.Popen[bytes] | None = None

    async def start(self) -> None:
        """Returns once the data is loaded, however long that takes."""
        log = self._folder / "redis.log"
        # The server and its forks inherit this lock, so it is free only when all of them are gone.
        with (self._folder / "redis.lock").open("a") as lock:
            await self._end_leftovers(lock)
            for unfinished in self._folder.glob("temp-*"):
                unfinished.unlink()
            self._disk.is_closed = not self._disk.has_room()
            options = OPTIONS | WRITE_OPTIONS[self._disk.is_closed]
            flags = [part for name, value in options.items() for part in (f"--{name}", value)]
            with log.open("wb") as output:
                self._process = subprocess.Popen(
                    [self._program, *flags],
                    cwd=self._folder,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    pass_fds=[lock.fileno()],
                    # Ctrl-C must not reach it while the last writes are being stored.
                    start_new_session=True,
                )
        while not (await asyncio.to_thread(self._ask, "PING")).startswith((b"+PONG", b"-MISCONF")):
            if self._process.poll() is not None:
                last_words = " ".join(log.read_text(errors="replace").splitlines()[-3:])
                raise EigenstreamError(f"The embedded Redis did not start: {last_words} See {log}.")
            await asyncio.sleep(0.01)

    async def keep_running(self) -> None:
        while True:
            await asyncio.sleep(WATCH_INTERVAL)
            if self._process is not None and self._process.poll() is not None:
                logger.error(
                    "The embedded Redis ended (%d). Starting it.", self._process.returncode
                )
                try:
                    await self.start()
                except (EigenstreamError, OSError) as error:
                    logger.error("%s", error)
                    await asyncio.sleep(10 * WATCH_INTERVAL)
            await asyncio.to_thread(self._follow_disk)

    def _follow_disk(self) -> None:
        if (is_full := not self._disk.has_room()) != self._disk.is_closed:
            options = (f"{name} {value}" for name, value in WRITE_OPTIONS[is_full].items())
            if self._ask(f"CONFIG SET {' '.join(options)}").startswith(b"+OK"):
                self._disk.is_closed = is_full
                logger.warning(self._disk.complaint() or "The disk has room again.")

    def stop(self) -> None:
        if self._process is not None:
            self._process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(EXIT_PATIENCE)
            self._process.kill()
            self._process.wait()

    def _ask(self, command: str) -> bytes:
        with socket.socket(socket.AF_UNIX) as probe, suppress(OSError):
            probe.settimeout(1.0)
            probe.connect(os.fspath(self.socket_path))
            probe.sendall(f"{command}\r\n".encode())
            return probe.recv(64)
        return b""

    async def _end_leftovers(self, lock: IO[str]) -> None:
        """End a server that outlived its service. All that it acknowledged is on disk."""
        deadline = time.monotonic() + EXIT_PATIENCE
        while not _try_lock(lock):
            if time.monotonic() > deadline:
                raise EigenstreamError(
                    f"An embedded Redis still uses {self._folder} and cannot be stopped. End it."
                )
            for process in psutil.process_iter():
                with suppress(psutil.Error, OSError):
                    if process.name().startswith(NAMES) and self._folder.samefile(process.cwd()):
                        logger.info("Ending a left-over embedded Redis (pid %d).", process.pid)
                        process.kill()
            await asyncio.sleep(0.05)


def _try_lock(file: IO[str]) -> bool:
    import fcntl  # Windows has none, and no embedded server either.

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


@contextmanager
def _short_path(folder: Path) -> Iterator[Path]:
    """A name for the folder that fits in a socket's address."""
    if len(os.fsencode(folder / SOCKET)) <= MAX_SOCKET_PATH and str(folder).isascii():
        yield folder
    elif Path("/proc/self/fd").is_dir():
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            yield Path(f"/proc/self/fd/{descriptor}")
        finally:
            os.close(descriptor)
    else:
        with tempfile.TemporaryDirectory(dir="/tmp") as private:
            link = Path(private, "data")
            link.symlink_to(folder)
            yield link
