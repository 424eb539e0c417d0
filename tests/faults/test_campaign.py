import os

import pytest

from tests.faults import beyond
from tests.faults.campaign import run_campaign
from tests.faults.record import Record
from tests.support.processes import S3_ENVIRONMENT, WEED

AB, XA, YA = frozenset("ab"), frozenset("xa"), frozenset("ya")


def test_kills_of_servers_consumers_and_redis_lose_and_double_nothing(tmp_path):
    tally = run_campaign(tmp_path, kills=4)
    assert (tally["of servers"], tally["of consumers"], tally["of Redis"]) == (4, 7, 3)
    assert min(tally["batches acknowledged"], tally["reads checked"], tally["pins checked"]) > 0
    assert min(tally["messages set aside, once each"], tally["erasures checked"]) > 0
    assert tally["events, once each"] == tally["erasures checked"]


@pytest.mark.parametrize(
    ("version", "weights", "complaint"),
    [
        (1, {YA: 1, AB: 1}, "gone"),
        (2, {XA: 2, AB: 2}, "doubled"),
        (2, {XA: 1, YA: 1, AB: 1}, "in part"),
        (2, {XA: 1, AB: 1}, "does not count"),
    ],
)
def test_the_audit_would_notice(version, weights, complaint):
    record = Record()
    record.sent = {"x": ["xa", "ab"], "y": ["ya", "ab"]}
    record.acknowledge("x", 1)
    with pytest.raises(AssertionError, match=complaint):
        record.audit(version, weights)


@pytest.mark.skipif(not os.environ.get("SLOW_TESTS"), reason="slow: set SLOW_TESTS=1")
@pytest.mark.skipif(WEED is None, reason="SeaweedFS is not installed")
def test_kills_of_the_cluster_and_the_blob_store_lose_and_leave_nothing(tmp_path, monkeypatch):
    for name, value in S3_ENVIRONMENT.items():
        monkeypatch.setenv(name, value)
    assert beyond.run_campaign(tmp_path, kills=4)["kills during a write"] > 0
