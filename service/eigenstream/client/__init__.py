"""The Python clients of an Eigenstream server."""

from eigenstream.client.async_client import AsyncClient
from eigenstream.client.client import Client

__all__ = ["AsyncClient", "Client"]
