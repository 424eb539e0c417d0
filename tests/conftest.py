import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public graphs. Tests that need it skip where it is absent."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("GRAPH_DATA", beside))
    if not folder.is_dir():
        pytest.skip("no folder of public graphs: set GRAPH_DATA")
    return folder
