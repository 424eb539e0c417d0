"""Settings of Redis under which it can lose a graph."""

from contextlib import suppress
from typing import Any

from redis.asyncio import RedisCluster
from redis.exceptions import ResponseError


async def durability_warnings(client: Any) -> list[str]:
    """One sentence for each risk, over all nodes. A hosted Redis may not reveal its settings."""
    targets: list[dict[str, Any]] = [{}]
    if isinstance(client, RedisCluster):
        targets = [{"target_nodes": node} for node in client.get_primaries()]
    warnings: list[str] = []
    for target in targets:
        facts: dict[str, Any] = {}
        with suppress(ResponseError):
            facts |= await client.info(**target)
        with suppress(ResponseError):
            facts |= await client.config_get("appendfsync", **target)
        warnings += _risks(facts)
    return list(dict.fromkeys(warnings))


def _risks(facts: dict[str, Any]) -> list[str]:
    risks = []
    policy = str(facts.get("maxmemory_policy"))
    if policy.startswith("allkeys"):
        risks.append(
            f"Redis may evict parts of a graph (maxmemory-policy {policy}). "
            "Set maxmemory-policy noeviction."
        )
    if "aof_enabled" not in facts:
        risks.append("Redis does not say whether it persists or evicts keys. Check its settings.")
    elif not facts["aof_enabled"]:
        risks.append(
            "Redis does not persist every write (appendonly no): its restart loses "
            "acknowledged batches. Set appendonly yes and appendfsync always."
        )
    elif facts.get("appendfsync", "always") != "always":
        risks.append(
            f"Redis syncs to disk late (appendfsync {facts['appendfsync']}): a crash can lose "
            "the last acknowledged batches. Set appendfsync always."
        )
    return risks
