"""The data that a release stored, as `data.tar.xz` beside the story of its graphs."""

import tarfile
from contextlib import ExitStack, contextmanager

from tests.support.redis_server import RedisServer
from tests.support.server import Server

PLACES = ["data folder", "keys in Redis"]


def unpack(story, folder):
    with tarfile.open(story.FOLDER / "data.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


@contextmanager
def serving(story, folder, place):
    """A server on the release's data, which is embedded or in a Redis of the user's."""
    unpack(story, folder)
    with ExitStack() as stack:
        url = None
        if place == "keys in Redis":
            url = stack.enter_context(RedisServer(folder / "data" / "redis")).url
        yield stack.enter_context(Server(folder, redis_url=url))
