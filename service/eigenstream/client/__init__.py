"""The Python client of an Eigenstream server."""

from eigenstream.client.client import Client

__all__ = ["Client"]
