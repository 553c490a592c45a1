"""`python -m rsstats` is the command `rsstats`."""

import sys

from rsstats.cli import main

if __name__ == "__main__":
    sys.exit(main())
