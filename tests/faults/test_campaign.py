import pytest

from tests.faults.campaign import run_campaign
from tests.faults.record import Record

AB, XA, YA = frozenset("ab"), frozenset("xa"), frozenset("ya")


def test_kills_of_servers_consumers_and_redis_lose_and_double_nothing(tmp_path):
    tally = run_campaign(tmp_path, kills=4)
    assert (tally["of servers"], tally["of consumers"], tally["of Redis"]) == (4, 7, 3)
    assert min(tally["batches acknowledged"], tally["reads checked"], tally["pins checked"]) > 0
    assert tally["messages set aside, once each"] > 0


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
