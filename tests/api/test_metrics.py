"""The metrics that tell whether it runs, and the alert rules on them."""

import re
import shutil
import subprocess
import time
from pathlib import Path

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.support.redis_server import RedisServer
from tests.support.replies import ok
from tests.support.server import Server

RULES = Path(__file__).parents[2] / "monitoring" / "alerts.yml"
STREAM = {"Accept": "text/event-stream"}


def scraped(server):
    families = text_string_to_metric_families(server.http.get("/metrics").raise_for_status().text)
    samples = (sample for family in families for sample in family.samples)
    return {
        (one.name.removeprefix("eigenstream_"), one.labels.get("graph")): one.value
        for one in samples
    }


def test_the_gauges_follow_the_graphs_and_the_store(tmp_path):
    with (
        RedisServer(tmp_path / "redis") as redis,
        Server(tmp_path, redis_url=redis.url, redis_timeout=0.5) as server,
    ):
        before = time.time()
        ok(server.http.put("/graphs/g", json={"window": 100}), 201)
        ok(server.http.post("/graphs/g/updates", json={"add_edges": [[1, 2]], "time": 500}))
        found = scraped(server)
        assert before - 1 <= found["graph_last_write_timestamp_seconds", "g"] <= time.time()
        assert found["graph_clock_timestamp_seconds", "g"] == 500
        assert found["graph_converged", "g"] == 1
        assert (found["store_writable", None], found["store_full", None]) == (1, 0)
        used = set(re.findall(r"eigenstream_(?!consumer)(\w+)", RULES.read_text()))
        assert used <= {name for name, _ in found}

        redis.client.config_set("maxmemory", 1)
        found = scraped(server)
        assert (found["store_writable", None], found["store_full", None]) == (0, 1)
        assert found["graph_converged", "g"] == 1
        redis.process.kill()
        found = scraped(server)
        assert (found["store_writable", None], found["store_full", None]) == (0, 0)
        # A browser's EventSource tries again only after a 200.
        reply = server.http.get("/graphs/g/events", headers=STREAM)
        assert (reply.status_code, reply.text) == (200, ": unavailable\nretry: 1000\n\n")
        assert reply.headers["content-type"].startswith(STREAM["Accept"])


HEALTHY = {
    "consumer_lag": "3x90",
    "consumer_messages_total": "0+60x90",
    "consumer_dead_letters_total": "2x90",
    "graph_last_write_timestamp_seconds": "0+60x90",
    "graph_converged": "1x90",
    "store_full": "0x90",
    "store_writable": "1x90",
}
FAULTS = {
    None: {},
    "ConsumerStalled": {"consumer_messages_total": "7x90"},
    "ConsumerGone": {"consumer_messages_total": "0+60x30", "consumer_lag": "0x30"},
    "StreamQuiet": {"graph_last_write_timestamp_seconds": "0x90"},
    "DeadLetters": {"consumer_dead_letters_total": "0+1x90"},
    "NotConverging": {"graph_converged": "0x90"},
    "StoreFull": {"store_full": "1x90", "store_writable": "0x90"},
    "StoreUnavailable": {"store_writable": "0x90"},
}


@pytest.mark.skipif(not shutil.which("promtool"), reason="needs promtool")
def test_each_fault_raises_its_alert_and_no_other(tmp_path):
    def case(alert, series):
        firing = [{"labels": f'{{alertname="Eigenstream{alert}"}}', "value": 1}] if alert else []
        query = 'count by (alertname) (ALERTS{alertstate="firing"})'
        return {
            "interval": "1m",
            "input_series": [
                {"series": f'eigenstream_{name}{{graph="g"}}', "values": values}
                for name, values in (HEALTHY | series).items()
            ],
            "promql_expr_test": [{"expr": query, "eval_time": "90m", "exp_samples": firing}],
        }

    assert len(yaml.safe_load(RULES.read_text())["groups"][0]["rules"]) == len(FAULTS) - 1
    tests = {"rule_files": [str(RULES)], "tests": [case(*fault) for fault in FAULTS.items()]}
    (tmp_path / "tests.yml").write_text(yaml.safe_dump(tests))
    for arguments in ["check", "rules", RULES], ["test", "rules", tmp_path / "tests.yml"]:
        done = subprocess.run(["promtool", *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
