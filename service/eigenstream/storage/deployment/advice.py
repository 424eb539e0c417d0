"""Settings of Redis under which it can lose a graph, or stop more of them than it must."""

import asyncio
from contextlib import suppress

from redis.exceptions import ResponseError

from eigenstream.storage.deployment.layout import FAULTS, Layout, Node

_SETTINGS = (
    *("maxmemory-policy", "appendonly", "appendfsync"),
    *("cluster-enabled", "cluster-require-full-coverage"),
)


async def warnings_about(layout: Layout) -> list[str]:
    """One sentence for each risk, over all primaries that answer."""
    per_node = await asyncio.gather(*map(_warnings, layout.primaries()))
    return list(dict.fromkeys(warning for warnings in per_node for warning in warnings))


async def _warnings(node: Node) -> list[str]:
    with suppress(*FAULTS):
        return _risks(await _settings(node))
    return []


async def _settings(node: Node) -> dict[str, str]:
    """A hosted Redis often forbids CONFIG. INFO, if that is allowed, tells a part."""
    settings = {}
    with suppress(ResponseError):
        lines = (await node.send("INFO")).decode(errors="replace").splitlines()
        info = dict(line.partition(":")[::2] for line in lines)
        for setting, name in (
            ("appendonly", "aof_enabled"),
            ("cluster-enabled", "cluster_enabled"),
        ):
            if name in info:
                settings[setting] = "yes" if info[name] == "1" else "no"
        settings["maxmemory-policy"] = info.get("maxmemory_policy", "")
    with suppress(ResponseError):
        flat = [part.decode() for part in await node.send("CONFIG", "GET", *_SETTINGS)]
        settings |= zip(flat[::2], flat[1::2], strict=True)
    return settings


def _risks(settings: dict[str, str]) -> list[str]:
    risks = []
    policy = settings.get("maxmemory-policy", "")
    if policy.startswith("allkeys"):
        risks.append(
            f"Redis may evict parts of a graph (maxmemory-policy {policy}). "
            "Set maxmemory-policy noeviction."
        )
    elif policy.startswith("volatile"):
        risks.append(
            f"Redis may evict a checkpoint while it is being written (maxmemory-policy {policy}), "
            "so restores and checkpoints fail near its memory limit. Set maxmemory-policy "
            "noeviction."
        )
    if "appendonly" not in settings:
        risks.append(
            "Redis does not say whether it persists or evicts keys. Check that it has appendonly "
            "yes, appendfsync always and maxmemory-policy noeviction; and, if it is a cluster, "
            "cluster-require-full-coverage no."
        )
    elif settings["appendonly"] != "yes":
        risks.append(
            "Redis does not persist every write (appendonly no): its restart loses "
            "acknowledged batches. Set appendonly yes and appendfsync always."
        )
    elif settings.get("appendfsync", "always") != "always":
        risks.append(
            f"Redis syncs to disk late (appendfsync {settings['appendfsync']}): a crash can lose "
            "the last acknowledged batches. Set appendfsync always."
        )
    coverage = settings.get("cluster-require-full-coverage")
    if settings.get("cluster-enabled") == "yes" and coverage != "no":
        risks.append(
            "When one primary of the Redis Cluster is lost and no standby takes over, all graphs "
            f"{'stop' if coverage else 'may stop'}, not only its own. Set "
            "cluster-require-full-coverage no on every node."
        )
    return risks
