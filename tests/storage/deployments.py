"""Redis servers as operators set them up, on loopback."""

import asyncio
import re
import subprocess
from pathlib import Path

from eigenstream.errors import UnavailableError
from eigenstream.runtime.results import Idempotency
from eigenstream.storage.program import server_program
from tests.support.redis_fixtures import edges, in_chunks, increment, labels, snapshot_of, weight
from tests.support.redis_server import RedisServer, wait_until


class ConfiguredServer(RedisServer):
    """Started from a file, as Sentinel and some directives need."""

    def __init__(self, folder, *lines, flags=()):
        super().__init__(folder)
        self._lines = ["bind 127.0.0.1", f"port {self.port}", "logfile redis.log", *lines]
        self._flags = flags

    def start(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        file = self.folder / "redis.conf"
        file.write_text("\n".join(self._lines))
        self.process = subprocess.Popen([server_program(), file, *self._flags], cwd=self.folder)
        wait_until(lambda: self.process.poll() is not None or self.client.ping())
        assert self.process.poll() is None, (self.folder / "redis.log").read_text()


def documented_access_list():
    page = (Path(__file__).parents[2] / "docs/reference/redis.md").read_text()
    return re.search(r"ACL SETUSER eigenstream on >\S+(.*?)```", page, re.DOTALL)[1]


def as_user(servers, rules):
    """The first server's URL for the user `app`, who has just these rules on all of them."""
    for server in servers:
        server.client.execute_command("ACL SETUSER app reset on >secret", *rules.split())
    return servers[0].url.replace("//", "//app:secret@")


async def use_everything(rt, graph="g"):
    await rt.check_ready()
    await rt.update(graph, edges("ab", "bc", "cd"))
    for _ in range(2):
        await rt.update(graph, increment(), idempotency=Idempotency("key", "digest"))
    assert len(await labels(rt, 2, graph)) == 4
    assert len((await rt.history(graph))[1]) == 2
    await rt.import_snapshot(graph, in_chunks(await snapshot_of(rt, graph)))
    assert await weight(rt, graph=graph) == 2
    assert graph in [info.graph for info in await rt.graphs()]
    await rt.delete(graph)


async def until_it_works(request):
    async with asyncio.timeout(60):
        while True:
            try:
                return await request()
            except UnavailableError:
                await asyncio.sleep(0.02)
