import os

import pytest

slow = pytest.mark.skipif(not os.environ.get("SLOW_TESTS"), reason="slow: set SLOW_TESTS=1")
