"""From a fault of Redis to an error that names its cause, and what to change."""

import re

from redis import exceptions

from eigenstream.errors import UnavailableError
from eigenstream.storage.deployment.access import AccessError
from eigenstream.storage.faults import StorageFullError, UnreachableError

# Patterns for "ClassName: text", since redis-py has classes for only some faults, and none for
# those inside scripts. The first match counts, and its group fills the braces.
_CAUSES: list[tuple[str, type[UnavailableError], str]] = [
    (
        r"OutOfMemoryError|OOM command",
        StorageFullError,
        "Redis is out of memory, and nothing was changed. Raise its maxmemory, or delete a graph.",
    ),
    (
        r"MasterNotFoundError.*(?:AuthenticationError|NoPermissionError)",
        UnreachableError,
        "The Sentinels refused the user or password. Correct sentinel_username and "
        "sentinel_password in the Redis URL.",
    ),
    (
        r"MasterNotFoundError: No master found for ('.*')$",
        UnreachableError,
        "The Sentinels know no live primary named {}. Wait for the failover, or correct the name "
        "in the Redis URL.",
    ),
    (
        r"(?:IP address|Hostname) mismatch",
        UnreachableError,
        "The TLS certificate of Redis was not issued for the address that was dialled. Use its "
        "host name in the Redis URL. A cluster's nodes must announce theirs too: set "
        "cluster-announce-hostname, and cluster-preferred-endpoint-type hostname. Or add "
        "ssl_check_hostname=false to the URL.",
    ),
    (
        r"PEM lib|KEY_VALUES_MISMATCH",
        UnreachableError,
        "The client's TLS certificate or key cannot be read. Check ssl_certfile, ssl_keyfile and "
        "ssl_password in the Redis URL.",
    ),
    (
        r"CERTIFICATE_VERIFY_FAILED",
        UnreachableError,
        "The TLS certificate of Redis cannot be verified. Check that it has not expired, and "
        "name its authority's file with ssl_ca_certs in the Redis URL.",
    ),
    (
        r"MasterNotFoundError",
        UnreachableError,
        "No Sentinel that answers knows a live primary. Check the Sentinels in the Redis URL.",
    ),
    (
        r"Authentication\w*Error",
        UnreachableError,
        "Redis refused the user or password. Correct the Redis URL.",
    ),
    (
        r"no permissions to run the '([\w|]+)'",
        AccessError,
        "The Redis user may not run a command. Add +{} to its access list (ACL SETUSER).",
    ),
    (
        r"(?i)no permissions to access|can't access at least one of the keys",
        AccessError,
        "The Redis user may not use Eigenstream's keys. Add ~eigenstream:* to its access list "
        "(ACL SETUSER).",
    ),
    (
        r"can't run this command|Unknown (?:Redis )?command called",
        AccessError,
        "Redis forbids a command that a script needs. Check the user's access list (ACL SETUSER).",
    ),
    (
        r"unknown command ['`](\w+)",
        AccessError,
        "The server has no command {}. Undo its rename-command; or, if it is a Sentinel, begin "
        "the Redis URL with redis+sentinel://.",
    ),
    (r"BusyLoadingError", UnreachableError, "Redis is loading its data. Try again shortly."),
    (
        r"max number of clients",
        UnreachableError,
        "Redis takes no more connections. Raise its maxclients.",
    ),
    (
        r"DB index is out of range|SELECT is not allowed",
        UnavailableError,
        "Redis has no database with that number, and a cluster has only 0. Correct the Redis URL.",
    ),
    (
        r"'db' must be 0",
        UnavailableError,
        "On a cluster, only database 0 can be used. Take the number out of the Redis URL.",
    ),
    (
        r"socket is not supported in cluster mode",
        UnavailableError,
        "This Redis is a cluster, which cannot be used through a socket. Give a node's host and "
        "port in the Redis URL.",
    ),
    (
        r"ReadOnlyError|READONLY|MASTERDOWN|MasterDownError",
        UnavailableError,
        "This Redis is a read only replica. Wait for the failover, or give the primary's address "
        "in the Redis URL.",
    ),
    (
        r"MISCONF",
        UnavailableError,
        "Redis cannot write to its disk, and so refuses writes. Free the disk, and see its log.",
    ),
    (
        r"NOREPLICAS",
        UnavailableError,
        "Redis refuses writes while it has too few replicas. Bring them back, or lower its "
        "min-replicas-to-write.",
    ),
    (
        r"ClusterDownError|SlotNotCoveredError|slots are not covered",
        UnavailableError,
        "The Redis Cluster is down, or some of its slots have no live node. Bring that node back. "
        "With cluster-require-full-coverage no, the other nodes' graphs go on meanwhile.",
    ),
    (
        r"TTL exhausted|TryAgainError",
        UnavailableError,
        "The graph's slot is being migrated between nodes of the Redis Cluster, and nothing was "
        "changed. Try again shortly. If the migration is stuck, run redis-cli --cluster fix.",
    ),
]


def explain(fault: Exception, timeout: float) -> UnavailableError:
    """The error for callers. It leaves out addresses, which the log has."""
    text = " ".join(f"{type(part).__name__}: {part}" for part in (fault, fault.__cause__) if part)
    for pattern, kind, message in _CAUSES:
        if found := re.search(pattern, text):
            return kind(message.format(*found.groups()))
    if isinstance(fault, TimeoutError | exceptions.TimeoutError):
        return UnreachableError(
            f"Redis did not answer within {timeout:.3g} s. Try again shortly. If it is only slow, "
            "raise EIGENSTREAM_REDIS_TIMEOUT."
        )
    if isinstance(fault, exceptions.ResponseError):
        return UnavailableError(f"Redis refused a command: {fault!s:.200}")
    return UnreachableError(
        "Redis cannot be reached. Try again shortly. If it is running, check the address in the "
        "Redis URL, and whether it needs TLS (rediss://)."
    )
