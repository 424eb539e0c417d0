"""The primary that Sentinels name."""

import asyncio
import logging
from contextlib import suppress
from typing import Any

from redis.asyncio.sentinel import Sentinel

from eigenstream.storage.deployment.layout import FAULTS, client_options
from eigenstream.storage.deployment.single import Single
from eigenstream.storage.deployment.url import RedisUrl

logger = logging.getLogger(__name__)

# Seconds between questions to the Sentinels. A deposed primary may go on taking writes, all of
# which it will lose, so waiting for a fault would not do.
WATCH_INTERVAL = 0.25


class SentinelPrimary(Single):
    """Each new connection asks for the address, and all are closed when it changes."""

    def __init__(self, url: RedisUrl, timeout: float) -> None:
        options: dict[str, Any] = client_options(url, timeout) | {"ssl": url.tls}
        options.pop("connection_class", None)
        # Sentinels that hang must leave time to ask the others.
        patience = timeout / (len(url.sentinels) + 1)
        self._sentinels: Any = Sentinel(
            url.sentinels,
            sentinel_kwargs={
                **{k: v for k, v in options.items() if k.startswith(("ssl", "protocol", "retry"))},
                **url.sentinel_login,
                "socket_timeout": patience,
                "socket_connect_timeout": patience,
            },
        )
        self._name = url.primary_name
        self._client = self._sentinels.master_for(self._name, **options)
        super().__init__(self._client.connection_pool)
        self._watching = asyncio.create_task(self._watch())

    async def close(self) -> None:
        self._watching.cancel()
        await asyncio.wait([self._watching])
        await super().close()
        for sentinel in self._sentinels.sentinels:
            with suppress(*FAULTS):
                await sentinel.aclose()

    async def _watch(self) -> None:
        known = None
        while True:
            with suppress(*FAULTS):
                address = await self._sentinels.discover_master(self._name)
                if (known or self._pool.master_address) not in (None, address):
                    logger.warning("Sentinel names a new Redis primary, %s:%s.", *address)
                    await self._hang_up()
                known = address
            await asyncio.sleep(WATCH_INTERVAL)
