"""Messages spelt for a terminal: options as flags, and control characters as escapes."""

import argparse
import re

# A value in quotes is the user's own, and is matched only to be passed over.
_OPTION = re.compile(r'"[^"]*"|(?<= )(\w+)=')


def as_flags(message: str, args: argparse.Namespace) -> str:
    """Write `weight=3` as `--weight 3`, if this command takes that flag."""

    def flag(found: re.Match[str]) -> str:
        return f"--{found[1].replace('_', '-')} " if found[1] and found[1] in args else found[0]

    return _OPTION.sub(flag, message)


def printable(text: str) -> str:
    """Ids and attributes come from anywhere, and must not drive the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
