"""The events of a graph that lives in one process."""

from collections import deque
from typing import Any

from eigenstream.analysis.groups.news import Known, news_of
from eigenstream.analysis.groups.watch import Watch
from eigenstream.spectral.linalg.parallel import serial_blas
from eigenstream.spectral.view import VersionView


class LocalAlerts:
    """Keeps the latest `most` events."""

    def __init__(self, most: int) -> None:
        self.events: deque[dict[str, Any]] = deque(maxlen=most)
        self._known: Known = {}

    @property
    def known(self) -> list[list[str]]:
        return list(self._known.values())

    def notice(self, view: VersionView) -> None:
        """Call after each batch."""
        if view.settings.alerts and Watch.of(view).is_due(view):
            self.catch_up(view)

    def catch_up(self, view: VersionView) -> None:
        if not (view.settings.alerts and Watch.of(view).is_behind(view)):
            return
        with serial_blas():
            sighting = Watch.of(view).look(view)
            if sighting.groups or sighting.is_sweep:
                last_id = self.events[-1]["id"] if self.events else 0
                events, self._known = news_of(sighting, view.version, self._known, last_id)
                self.events.extend(events)
