"""How loops are compiled, and when their machine code may come from the disk."""

import functools
import hashlib
import numbers
import os
import symtable
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.extending import is_jitted

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile with Numba, cached on disk. It releases the GIL, and sums may be vectorised."""
    options: dict[str, Any] = {
        "nogil": True,
        "fastmath": {"reassoc", "contract"},
        "error_model": "numpy",
    }
    try:
        # Numba watches only a kernel's own file, though it compiles in code from others. It names
        # the cached files after the function, so a name that follows all that source keeps old
        # machine code from being found.
        function.__qualname__ += "_" + _source_key(function.__module__)
    except OSError:  # No source: compile at every start.
        return cast(F, numba.njit(**options)(function))
    try:
        compiled: Any = numba.njit(cache=True, **options)(function)
    except (OSError, RuntimeError):  # No folder to write to.
        compiled = numba.njit(**options)(function)
    with suppress(OSError, RuntimeError, AttributeError):  # No such folder, or Numba is off.
        compiled._cache = _ReadOnlyCache(function, compiled._cache)
    return cast(F, compiled)


class _ReadOnlyFolder:
    """Makes one of Numba's locators accept its folder just when that cannot be written."""

    get_cache_path: Callable[[], str]

    def ensure_cache_path(self) -> None:
        if not os.access(folder := self.get_cache_path(), os.R_OK) or os.access(folder, os.W_OK):
            raise OSError(f"{folder} is not a read-only folder")


class _ReadOnlyLocators(CompileResultCacheImpl):
    # NUMBA_CACHE_DIR, __pycache__, and the user's cache folder.
    _locator_classes = tuple(  # type: ignore[assignment]
        type(locator.__name__, (_ReadOnlyFolder, locator), {})
        for locator in CompileResultCacheImpl._locator_classes[:3]
    )


class _ReadOnlyCache(FunctionCache):
    """Numba passes over a folder that it cannot write, though an image may have filled it.

    What is not in there is left to the cache that Numba has chosen.
    """

    _impl_class = _ReadOnlyLocators

    def __init__(self, function: Callable[..., Any], chosen: Any) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        self._chosen = chosen

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(OSError):
            if found := super().load_overload(signature, context):  # type: ignore[no-untyped-call]
                return found
        return self._chosen.load_overload(signature, context)

    def save_overload(self, signature: Any, result: Any) -> None:
        self._chosen.save_overload(signature, result)


@functools.cache
def _source_key(module_name: str) -> str:
    """A digest of a module's source and of all that its kernels can take from its imports."""
    digest, reached = hashlib.sha256(), [module_name]
    for name in reached:
        digest.update(_fingerprint(name))
        reached += sorted({*_suppliers(name)}.difference(reached))
    return digest.hexdigest()[:12]


def _suppliers(module_name: str) -> Iterator[str]:
    """The modules of the same package from which this one may take compiled code."""
    package = module_name.partition(".")[0]
    for value in vars(sys.modules[module_name]).values():
        is_module = isinstance(value, ModuleType)
        home = value.__name__ if is_module else getattr(value, "__module__", None)
        if not isinstance(home, str) or home.partition(".")[0] != package:
            continue
        # Intrinsics and overloads cannot be told by their type, but their module imports Numba.
        if is_module or is_jitted(value) or b"numba" in _source(home):
            yield home


@functools.cache
def _fingerprint(module_name: str) -> bytes:
    """The source, and the constants and named tuples that it imports, which are compiled in."""
    parts = [source := _source(module_name)]
    symbols = symtable.symtable(source.decode(), module_name, "exec").get_symbols()
    for name in (symbol.get_name() for symbol in symbols if symbol.is_imported()):
        value = getattr(sys.modules[module_name], name, None)
        if isinstance(value, np.ndarray):
            parts.append(value.tobytes())
        elif _is_literal(value):
            parts.append(repr(value).encode())
        elif isinstance(value, type) and issubclass(value, tuple):
            parts.append(repr(getattr(value, "_fields", ())).encode())
    return b"\0".join(parts)


def _is_literal(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_literal, value))
    return isinstance(value, numbers.Number | str | bytes)


@functools.cache
def _source(module_name: str) -> bytes:
    file = getattr(sys.modules.get(module_name), "__file__", None)
    return Path(file).read_bytes() if file else b""
