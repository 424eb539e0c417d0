import json
from typing import NamedTuple

import pytest

from eigenstream.cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def records(self):
        assert self.code == 0, self.err
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def command(server, capsys, monkeypatch, tmp_path):
    """Runs a command line in an empty folder, against the shared server."""
    monkeypatch.setenv("EIGENSTREAM_URL", server.url)
    monkeypatch.chdir(tmp_path)

    def run(*words):
        code = main([str(word) for word in words])
        return Outcome(code, *capsys.readouterr())

    return run
