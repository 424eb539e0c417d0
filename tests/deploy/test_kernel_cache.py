"""After an upgrade, no kernel may run the machine code of the release before."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.extending import is_jitted

import eigenstream

SOURCES = {
    "top": """
import secrets
from eigenstream.jit import kernel
from cached.middle import middle
from cached.plain import helper
from cached.sizes import SCALE

NEW_AT_EACH_START = secrets.randbits(63)

@kernel
def top():
    return later()

@kernel
def later():
    return SCALE * middle()
""",
    "middle": """
from eigenstream.jit import kernel
from cached.low import low

@kernel
def middle():
    return low() + 10
""",
    "low": """
from numba import types
from numba.extending import intrinsic

@intrinsic
def low(typing):
    return types.int64(), lambda context, *_: context.get_constant(types.int64, 1)
""",
    "sizes": "SCALE = 2\n",
    "plain": "def helper():\n    return 5\n",
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    folder = tmp_path / "cached"
    folder.mkdir()
    for name, source in (SOURCES | {"__init__": ""}).items():
        (folder / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    # Python's own cache misses an edit within the same second.
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    return folder


def run_afresh():
    """The kernel's result, and whether it came from the cache, as a new process would see them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delitem(sys.modules, "eigenstream.jit", raising=False)
        patch.delattr("eigenstream.jit", raising=False)
        try:
            top = importlib.import_module("cached.top").top
            return top(), bool(top.stats.cache_hits)
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] == "cached"]:
                del sys.modules[name]


@pytest.mark.parametrize(
    ("module", "old", "new", "result", "from_cache"),
    [
        ("low", "int64, 1", "int64, 3", 26, False),
        ("middle", "+ 10", "+ 20", 42, False),
        ("sizes", "2", "3", 33, False),
        ("sizes", "\n", "\nOTHER = 1\n", 22, True),
        ("plain", "5", "6", 22, True),
    ],
)
def test_a_kernel_is_compiled_again_just_when_what_it_takes_in_has_changed(
    package, module, old, new, result, from_cache
):
    assert run_afresh() == (22, False)
    (package / f"{module}.py").write_text(SOURCES[module].replace(old, new))
    assert run_afresh() == (result, from_cache)


def test_a_cache_that_cannot_be_written_is_still_read(package, tmp_path, monkeypatch):
    # The superuser may write anything, unless it gives that right up.
    as_user = ["setpriv", "--bounding-set", "-dac_override"] * (os.geteuid() == 0)
    if as_user and (not shutil.which("setpriv") or subprocess.call([*as_user, "true"])):
        pytest.skip("nothing can be made read-only here")
    cache = tmp_path / "image"
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(cache))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(cache))
    assert run_afresh() == (22, False)
    (package / "new.py").write_text(SOURCES["middle"])
    for folder in cache, *cache.iterdir():
        folder.chmod(0o555)
    code = "from cached.top import top; from cached.new import middle as new; "
    code += "print(top(), len(top.stats.cache_hits), new(), len(new.stats.cache_hits))"
    out = subprocess.check_output([*as_user, sys.executable, "-c", code], cwd=tmp_path)
    assert out.split() == [b"22", b"1", b"11", b"0"]
    assert {file.name.partition(".")[0] for file in package.rglob("*.nbi")} == {"new"}


def cached_names():
    """What every kernel of the package is cached as."""
    root, names = Path(eigenstream.__file__).parent, []
    for path in sorted(root.rglob("*.py")):
        if "@kernel" in path.read_text("utf-8"):
            parts = path.relative_to(root.parent).with_suffix("").parts
            members = vars(importlib.import_module(".".join(parts))).values()
            names += [member.py_func.__qualname__ for member in members if is_jitted(member)]
    return names


def test_the_next_process_finds_every_kernel_under_the_same_name():
    code = "from tests.deploy.test_kernel_cache import *; print(*cached_names())"
    there = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[2])
    assert there.decode().split() == cached_names() != []
