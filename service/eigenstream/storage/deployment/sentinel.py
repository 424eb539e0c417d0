"""The primary that Sentinels name."""

import asyncio
import logging
from contextlib import suppress
from typing import Any

from redis.asyncio.sentinel import Sentinel

from eigenstream.storage.deployment.layout import FAULTS, client_options
from eigenstream.storage.deployment.single import Single
from eigenstream.storage.deployment.url import RedisUrl
from eigenstream.storage.tasks import stop

logger = logging.getLogger(__name__)

# Seconds between questions to the Sentinels. A deposed primary may go on taking writes, all of
# which it will lose, so waiting for a fault would not do.
WATCH_INTERVAL = 0.25


class SentinelPrimary(Single):
    """Each new connection asks for the address, and one to a former primary is not used again."""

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
        self._client = self._sentinels.master_for(url.primary_name, **options)
        super().__init__(self._client.connection_pool)
        self._watching = asyncio.create_task(self._watch())

    async def close(self) -> None:
        await stop([self._watching])
        await super().close()
        for sentinel in self._sentinels.sentinels:
            with suppress(*FAULTS):
                await sentinel.aclose()

    async def _prepare(self, link: Any) -> None:
        if (link.host, link.port) != self._pool.master_address:
            await link.disconnect(nowait=True)
        await super()._prepare(link)

    async def _watch(self) -> None:
        known = None
        while True:
            with suppress(*FAULTS):
                address = await self._pool.get_master_address()
                if known not in (None, address):
                    logger.warning("Sentinel names a new Redis primary, %s:%s.", *address)
                known = address
            await asyncio.sleep(WATCH_INTERVAL)
