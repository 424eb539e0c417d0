"""A graph on a server, with the methods of a `Tracker`."""

from functools import partial


class OneGraph:
    def __init__(self, client, graph):
        self.client, self.graph = client, graph

    def __getattr__(self, name):
        return partial(getattr(self.client, name), self.graph)

    def events(self, after=0):
        return list(self.client.events(self.graph, after, follow=False))
