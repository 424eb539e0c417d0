"""The runner of chores, with chores that only note that they ran."""

import asyncio
from types import SimpleNamespace

import pytest

from eigenstream.runtime import housekeeping
from tests.support.redis_fixtures import eventually

pytestmark = pytest.mark.anyio

GRAPH = SimpleNamespace(id="g", loaded=True)


class Planned:
    """Due after each of `delays` in turn. A run lasts until `may_end` is set."""

    def __init__(self, *delays):
        self.delays, self.runs, self.may_end = list(delays), 0, asyncio.Event()

    def delay(self, live):
        return self.delays.pop(0) if self.delays else None

    async def run(self, live):
        self.runs += 1
        await self.may_end.wait()


def keeper_of(chore):
    keeper = housekeeping.Housekeeper({"g": GRAPH})
    keeper.chores.append(chore)
    return keeper


async def test_a_chore_runs_at_the_earliest_time_named_and_never_twice_at_once():
    keeper = keeper_of(chore := Planned(1000, 0, 1000, 0))
    for _ in range(3):
        keeper.notice(GRAPH)
    await eventually(lambda: chore.runs)
    keeper.notice(GRAPH)
    await asyncio.sleep(0.01)
    assert chore.runs == 1
    chore.delays.append(0)
    chore.may_end.set()
    await eventually(lambda: chore.runs == 2)
    await keeper.stop()


async def test_a_chore_that_fails_is_logged_and_tried_again(monkeypatch, caplog):
    monkeypatch.setattr(housekeeping, "RETRY_SECONDS", 0.001)
    keeper = keeper_of(chore := Planned(0, 0))
    chore.may_end = None
    keeper.notice(GRAPH)
    await eventually(lambda: chore.runs == 2)
    await keeper.stop()
    assert "Planned failed." in caplog.text
