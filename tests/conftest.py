import os
from pathlib import Path

import pytest

from eigenstream.spectral.linalg.parallel import serial_blas
from tests.support.server import graph_id, server  # noqa: F401


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public graphs. Tests that need it skip where it is absent."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("GRAPH_DATA", beside))
    if not folder.is_dir():
        pytest.skip("no folder of public graphs: set GRAPH_DATA")
    return folder


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    """Tests run side by side, and spinning BLAS threads would slow them all."""
    with serial_blas():
        yield
