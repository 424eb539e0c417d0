"""A relay in front of a test's own Redis, which can lose the reply to a commit."""

import asyncio
from contextlib import asynccontextmanager, suppress

from eigenstream.storage.scripts import load_script

COMMIT = load_script("commit").sha.encode()


class LossyRelay:
    """Each item of `losses` is spent on one commit, which Redis does carry out.

    "close" then drops the connection, and "silence" keeps it open.
    """

    def __init__(self, port):
        self.losses = []
        self.url = None
        self._port = port
        self._tasks = set()

    async def relay(self, from_client, to_client):
        self._tasks.add(asyncio.current_task())
        from_redis, to_redis = await asyncio.open_connection("127.0.0.1", self._port)
        loss = None

        async def forward():
            nonlocal loss
            while data := await from_client.read(2**16):
                if COMMIT in data and self.losses:
                    loss = self.losses.pop(0)
                to_redis.write(data)
            to_redis.close()

        forwarding = asyncio.create_task(forward())
        try:
            with suppress(ConnectionError):
                while (data := await from_redis.read(2**16)) and loss != "close":
                    if loss is None:
                        to_client.write(data)
        finally:
            forwarding.cancel()
            to_redis.close()
            to_client.close()


@asynccontextmanager
async def lossy_relay(port):
    relay = LossyRelay(port)
    async with await asyncio.start_server(relay.relay, "127.0.0.1", 0) as server:
        relay.url = f"redis://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        yield relay
        await asyncio.gather(*relay._tasks)
