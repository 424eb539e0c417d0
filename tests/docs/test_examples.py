"""The examples of the README and of docs/ run as they are written.

Blocks marked `bash` or `python` run in order, in an empty folder, against a real server that
holds no graphs. Blocks marked `sh` install or start things, and do not run. A request that is
meant to be refused needs the comment `# fails` in its block.
"""

import contextlib
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.docs.pages import PAGES, name_of
from tests.support.server import Server

BLOCK = re.compile(r"^( *)```(bash|python)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
ADDRESS = re.compile(r"(localhost|127\.0\.0\.1):8000")
# curl itself succeeds whatever the reply's status.
STRICT_CURL = 'curl() { command curl --fail --silent --show-error "$@"; }\n'


def examples(page):
    """Each block's line, language and code."""
    text = page.read_text(encoding="utf-8")
    for block in BLOCK.finditer(text):
        code = re.sub(rf"(?m)^{block[1]}", "", block[3])
        yield text.count("\n", 0, block.start(3)) + 1, block[2], code


@pytest.fixture(scope="module")
def own_server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("docs")) as running:
        yield running


@pytest.fixture
def address(own_server, tmp_path, monkeypatch):
    for info in own_server.http.get("/graphs").json()["graphs"]:
        own_server.http.delete(f"/graphs/{info['graph']}").raise_for_status()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EIGENSTREAM_URL", own_server.url)
    monkeypatch.delenv("EIGENSTREAM_API_KEY", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    return own_server.url.removeprefix("http://")


def run_bash(code, place):
    script = code if "# fails" in code else STRICT_CURL + code
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=300,
    )
    assert done.returncode == 0, f"{place}\n{code}\n{done.stdout}\n{done.stderr}"


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=name_of)
def test_the_examples_of_a_page_run(page, address):
    variables = {}
    try:
        for line, language, written in examples(page):
            code = ADDRESS.sub(address, written)
            if language == "bash":
                run_bash(code, f"{name_of(page)}:{line}")
            else:
                with contextlib.redirect_stdout(io.StringIO()):
                    exec(compile("\n" * (line - 1) + code, page, "exec"), variables)
    finally:
        if "client" in variables:
            variables["client"].close()


def test_a_refused_request_fails_its_example(address):
    with pytest.raises(AssertionError, match="error: 404"):
        run_bash(f"curl {address}/graphs/absent | cat", "here")
