"""What can be checked of the containers without a Docker engine."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from eigenstream.cli.entry import _parser
from eigenstream.settings import Settings
from eigenstream.storage.connection import Connection
from tests.support.redis_fixtures import anyio_backend  # noqa: F401
from tests.support.redis_server import RedisServer

ROOT = Path(__file__).resolve().parents[2]
COMPOSE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(COMPOSE.read_text())["services"]
DOCKERFILE = (ROOT / "docker" / "Dockerfile").read_text()


def test_the_compose_file_fits_its_schema():
    command = ["-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE]
    checked = subprocess.run([sys.executable, *command], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout


def test_only_http_is_published_and_only_on_loopback():
    published = {name: service["ports"] for name, service in SERVICES.items() if "ports" in service}
    assert published == {"eigenstream": ["127.0.0.1:8000:8000"], "proxy": ["127.0.0.1:8080:8080"]}


def test_every_variable_is_a_setting():
    used = set(re.findall(r"EIGENSTREAM_(\w+)", COMPOSE.read_text() + DOCKERFILE))
    assert used
    assert used <= {name.upper() for name in Settings.model_fields} | {"SOURCE_URL"}


def test_the_consumers_command_is_valid():
    _, *words = (re.sub(r"\$\{\w+:-(\w+)\}", r"\1", w) for w in SERVICES["consumer"]["command"])
    args = _parser("consume").parse_args(words)
    assert (args.url, args.stream, args.graph) == ("http://eigenstream:8000", "edges", "edges")


def test_the_image_starts_in_a_folder_that_its_user_owns():
    last_stage = DOCKERFILE.rpartition("FROM ")[2]
    owned = re.search(r"install --directory --owner eigenstream (.*)", last_stage)[1].split()
    assert re.findall(r"(?m)^WORKDIR (\S+)", last_stage)[-1] in owned


def test_the_proxy_knows_every_replica():
    upstreams = re.findall(r"server (\S+):8000;", (ROOT / "docker" / "nginx.conf").read_text())
    assert upstreams == [name for name in SERVICES if name.startswith("replica")]
    assert upstreams == list(SERVICES["proxy"]["depends_on"])


@pytest.mark.anyio
async def test_redis_as_the_compose_file_starts_it_gets_no_warning(tmp_path, caplog):
    _, *flags = SERVICES["redis"]["command"]
    options = {name[2:]: value for name, value in zip(flags[::2], flags[1::2], strict=True)}
    assert {"appendonly", "appendfsync"} <= set(options)
    with RedisServer(tmp_path, **options) as server:
        connection = Connection(server.url, timeout=30)
        await connection.check_writable()
        await connection.close()
    assert not caplog.messages
