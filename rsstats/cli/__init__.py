"""The command line. Its commands, exit codes and JSON are public; these modules are not.

The modules that declare commands (`_app`, `_options`, `_commands`, `_terminal`) import nothing
slow, so that `--help` and a mistyped flag answer at once.
"""

from rsstats.cli._app import main

__all__ = ["main"]
