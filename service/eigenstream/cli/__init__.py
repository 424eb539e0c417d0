"""The `eigenstream` command."""

from eigenstream.cli.entry import main

__all__ = ["main"]
