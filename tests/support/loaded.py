"""Importing this loads all that a server or a consumer needs, for `forked.py`."""

import gc
import warnings

import eigenstream.cli.consume
import eigenstream.cli.serve
import eigenstream.consumers.sources.kafka
import eigenstream.server  # noqa: F401
from eigenstream.runtime.assembly import _warm_up_once

warnings.filterwarnings("ignore", ".* found in sys.modules", RuntimeWarning)  # the main module
_warm_up_once()
gc.freeze()  # Each child's collector would otherwise copy all these pages.
