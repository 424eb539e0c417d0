"""Redis's append-only file, which keeps all that has been removed until it is rewritten."""

import asyncio

from eigenstream.errors import UnavailableError
from eigenstream.storage.connection import Connection
from eigenstream.storage.disk import Disk
from eigenstream.storage.faults import StorageFullError

# Redis itself notices the end of a rewrite ten times a second.
POLL_SECONDS = 0.01


class RedisFile:
    """Set `is_stale` after a removal, and then `clear` it. Those who wait share one rewrite."""

    def __init__(self, connection: Connection, disk: Disk | None) -> None:
        """`disk` is that of an embedded server. Another Redis's files are its operator's."""
        self.is_stale = True  # The last process may have been killed between the two.
        self._connection, self._disk = connection, disk
        self._lock = asyncio.Lock()

    async def clear(self) -> bool:
        """Returns once the file holds only what Redis does; False if it is not ours to rewrite."""
        if self._disk is None:
            return False
        async with self._lock:
            was_stale, self.is_stale = self.is_stale, False
            try:
                if was_stale:
                    await self._rewrite(self._disk)
            except BaseException:
                self.is_stale = True
                raise
        return True

    async def _rewrite(self, disk: Disk) -> None:
        before = await self._once_idle()  # One that is under way began before the removal.
        size = min(int(before["used_memory"]), int(before["aof_current_size"]))
        if not disk.has_room(size):
            raise StorageFullError(
                f"Redis needs {size / 1e6:,.0f} MB to rewrite its file, and the disk of the data "
                "folder lacks them. Free some space on it."
            )
        await self._connection.call("BGREWRITEAOF")
        after = await self._once_idle()
        # Redis has unlinked the old files by the time that it reports the end.
        if after["run_id"] != before["run_id"] or after["aof_last_bgrewrite_status"] != "ok":
            raise UnavailableError("Redis could not rewrite its file. See redis.log beside it.")

    async def _once_idle(self) -> dict[str, str]:
        """Redis's own figures, once no rewrite runs or is scheduled."""
        while True:
            text = await self._connection.call("INFO", "server", "memory", "persistence")
            lines = text.decode(errors="replace").splitlines()
            info = dict(line.partition(":")[::2] for line in lines)
            if info["loading"] != "0":
                raise UnavailableError("Redis has restarted, and is loading its data.")
            if info["aof_rewrite_in_progress"] == info["aof_rewrite_scheduled"] == "0":
                return info
            await asyncio.sleep(POLL_SECONDS)
