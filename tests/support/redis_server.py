"""Real Redis servers on loopback, which tests may stop, stall and restart."""

import random
import signal
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager, suppress

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from eigenstream.storage.program import server_program

CLUSTER_SLOTS = 16384


def free_port():
    """Below the ports of outgoing connections, which could take it during a restart."""
    while True:
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", random.SystemRandom().randrange(10_000, 32_000)))
            return probe.getsockname()[1]


def wait_until(condition, timeout=60):
    """The first true value of `condition`. A Redis that does not answer counts as false."""
    deadline = time.monotonic() + timeout
    while True:
        try:
            if value := condition():
                return value
        except (redis.ConnectionError, redis.TimeoutError):
            pass
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


class RedisServer:
    """The system's server if there is one, else the bundled Valkey.

    Keyword arguments are its options, with underscores for dashes.
    """

    def __init__(self, folder, **options):
        self.folder = folder
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}"
        self.options = {"appendonly": "yes", "appendfsync": "always", "save": ""} | options
        self.client = redis.Redis("127.0.0.1", self.port, protocol=2, retry=Retry(NoBackoff(), 0))
        self.process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.client.close()
        self.kill()

    def start(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        options = {"bind": "127.0.0.1", "port": self.port, "logfile": "redis.log"} | self.options
        command = [server_program()]
        for name, value in options.items():
            command += [f"--{name.replace('_', '-')}", str(value)]
        self.process = subprocess.Popen(command, cwd=self.folder)
        wait_until(lambda: self.process.poll() is not None or self.client.ping())
        assert self.process.poll() is None, (self.folder / "redis.log").read_text()

    def kill(self):
        self.process.kill()
        self.process.wait()

    @contextmanager
    def stalled(self):
        """Connections stay open, and nothing is answered."""
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)


@contextmanager
def redis_cluster(folder, size=3):
    """Primaries that share the slots evenly."""
    with ExitStack() as stack:
        nodes = []
        for index in range(size):
            options = {"cluster_enabled": "yes", "cluster_port": free_port()}
            node = stack.enter_context(RedisServer(folder / f"node-{index}", **options))
            first, end = (CLUSTER_SLOTS * i // size for i in (index, index + 1))
            node.client.execute_command("CLUSTER", "ADDSLOTSRANGE", first, end - 1)
            node.client.execute_command("CLUSTER", "SET-CONFIG-EPOCH", index + 1)
            for other in nodes:
                _introduce(node, other)
            nodes.append(node)
        wait_until(lambda: all(map(cluster_is_up, nodes)))
        yield nodes


@contextmanager
def standby_for(primary, nodes):
    """A Redis replica of one primary, known to the whole cluster."""
    options = {"cluster_enabled": "yes", "cluster_port": free_port()}
    with RedisServer(primary.folder / "standby", **options) as standby:
        primary.client.config_set("repl-diskless-sync-delay", 0)
        name = primary.client.execute_command("CLUSTER", "MYID")
        for node in nodes:
            _introduce(standby, node)
        wait_until(lambda: name in standby.client.execute_command("CLUSTER", "NODES"))
        standby.client.execute_command("CLUSTER", "REPLICATE", name)
        wait_until(lambda: standby.client.info().get("master_link_status") == "up")
        wait_until(
            lambda: all(b"slave" in n.client.execute_command("CLUSTER", "NODES") for n in nodes)
        )
        yield standby


def _introduce(node, other):
    address = "127.0.0.1", other.port, other.options["cluster_port"]
    node.client.execute_command("CLUSTER", "MEET", *address)


def cluster_is_up(node):
    return b"cluster_state:ok" in node.client.execute_command("CLUSTER", "INFO")
