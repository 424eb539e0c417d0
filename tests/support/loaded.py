"""Importing this loads all that a server or a consumer needs, for `forked.py`."""

import eigenstream.cli.consume
import eigenstream.cli.serve
import eigenstream.consumers.sources.kafka
import eigenstream.server  # noqa: F401
from eigenstream.runtime.assembly import _warm_up_once

_warm_up_once()
