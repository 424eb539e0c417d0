"""A cluster of one node, which serves TLS under a certificate for one address."""

import shutil
import subprocess

import pytest
from redis.exceptions import RedisClusterException

from eigenstream.errors import UnavailableError
from eigenstream.storage.connection import Connection
from eigenstream.storage.deployment.causes import explain
from eigenstream.storage.deployment.cluster import Cluster
from eigenstream.storage.deployment.url import read_url
from tests.support.redis_server import (
    CLUSTER_SLOTS,
    RedisServer,
    cluster_is_up,
    free_port,
    wait_until,
)

pytestmark = pytest.mark.anyio


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    if not (shutil.which("openssl") and shutil.which("redis-server")):
        pytest.skip("needs openssl, and a Redis with TLS")
    folder = tmp_path_factory.mktemp("tls")
    for line in (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert.pem"
        " -subj /CN=redis -addext subjectAltName=IP:127.0.0.1",
        "pkey -in key -aes128 -passout pass:hunter2 -out locked",
        "rehash .",
    ):
        subprocess.run(["openssl", *line.split()], cwd=folder, check=True, capture_output=True)
    tls = {"port": free_port(), "cert_file": "cert.pem", "key_file": "key", "cluster": "yes"}
    options = {f"tls_{name}": value for name, value in tls.items()}
    options |= {"tls_ca_cert_file": "cert.pem", "unixsocket": "socket"}
    options |= {"cluster_enabled": "yes", "cluster_port": free_port()}
    with RedisServer(folder, **options) as server:
        server.client.execute_command("CLUSTER", "ADDSLOTSRANGE", 0, CLUSTER_SLOTS - 1)
        wait_until(lambda: cluster_is_up(server))
        server.tls_url = (
            f"rediss://127.0.0.1:{tls['port']}?ssl_ca_path={folder}&ssl_password=hunter2"
            f"&ssl_certfile={folder}/cert.pem&ssl_keyfile={folder}/locked"
        )
        yield server


async def check(url):
    connection = Connection(url, timeout=30)
    try:
        await connection.check_writable()
    finally:
        await connection.close()


async def test_every_tls_option_works_on_a_cluster(node):
    node.client.config_set("cluster-announce-ip", "127.0.0.1")
    await check(node.tls_url)
    with pytest.raises(UnavailableError, match="ssl_password"):
        await check(node.tls_url.replace("hunter2", "wrong"))


async def test_an_announced_address_that_the_certificate_lacks_is_named(node):
    # The same socket, as an IPv6 address.
    node.client.config_set("cluster-announce-ip", "::ffff:127.0.0.1")
    with pytest.raises(UnavailableError, match="cluster-announce-hostname"):
        await check(node.tls_url)
    await check(f"{node.tls_url}&ssl_check_hostname=false")


async def test_what_a_cluster_cannot_do_is_named(node, monkeypatch):
    with pytest.raises(UnavailableError, match="a cluster has only 0"):
        await check(f"{node.url}/1")
    # Valkey 9 can accept the database, and then redis-py refuses it.
    with pytest.raises(RedisClusterException) as refused:
        Cluster(read_url(f"{node.url}/1"), 30)
    assert "only database 0" in explain(refused.value, 30).detail
    monkeypatch.chdir(node.folder)
    with pytest.raises(UnavailableError, match="cannot be used through a socket"):
        await check("unix://?path=socket")
