"""`python -m eigenstream` is the `eigenstream` command."""

import sys

from eigenstream.cli import main

if __name__ == "__main__":
    sys.exit(main())
