"""The commands that Redis must allow, and the probe that finds out whether it does."""

from eigenstream.errors import UnavailableError
from eigenstream.storage.scripts import bare_script

# All that a graph's writes and reads use, each with as many arguments as Redis needs to judge it.
COMMANDS = {
    "EVAL": 2,
    "EVALSHA": 2,
    "TIME": 0,
    "EXISTS": 1,
    "PERSIST": 1,
    "PEXPIRE": 2,
    "PTTL": 1,
    "RENAME": 2,
    "UNLINK": 1,
    "HDEL": 2,
    "HEXISTS": 2,
    "HGET": 2,
    "HGETALL": 1,
    "HINCRBY": 3,
    "HKEYS": 1,
    "HLEN": 1,
    "HMGET": 2,
    "HSET": 3,
    "LINDEX": 2,
    "LPOP": 1,
    "LRANGE": 3,
    "RPUSH": 2,
    "XADD": 4,
    "XLEN": 1,
    "XRANGE": 3,
    "XTRIM": 3,
}

PROBE = bare_script("probe")


class AccessError(UnavailableError):
    """The Redis user may not run a command, or the server does not have it."""


def forbidden(commands: list[bytes]) -> AccessError:
    names = sorted(command.decode() for command in commands)
    rules = " ".join(f"+{name.lower()}" for name in names)
    return AccessError(
        f"Redis does not allow {', '.join(names)}, which Eigenstream needs. Add {rules} to the "
        "user's access list (ACL SETUSER), or undo its rename-command."
    )
