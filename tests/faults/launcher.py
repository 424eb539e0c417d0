"""`eigenstream` commands that are killed, and started again."""

from contextlib import ExitStack

from tests.support.forked import Forked
from tests.support.server import server_environment

# What follows a kill is mostly waiting: for a dead replica's turn to lapse, and for a next try.
SHORTER_WAITS = {"runtime.write.turns.LEASE": 0.3, "consumers.consumer.MAX_PAUSE_SECONDS": 0.1}


class Launcher(ExitStack):
    """Its commands end with it."""

    def command(self, log_path, words, **settings):
        """One that is not started yet. Keyword arguments are fields of `Settings`."""
        command = Command(log_path, words, server_environment(**settings))
        self.callback(command.kill)
        return command


class Command:
    def __init__(self, log_path, words, environment):
        self._log_path, self._words, self._environment = log_path, words, environment
        self.process = None

    @property
    def log(self):
        return self._log_path.read_text(errors="replace")

    def start(self):
        self._log_path.touch()
        self.process = Forked(self._words, self._environment, self._log_path, SHORTER_WAITS)

    def kill(self):
        if self.process is not None:
            self.process.kill()
            self.process.wait()
