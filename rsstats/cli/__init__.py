"""The command line. Its commands, exit codes and JSON are public; these modules are not.

They hold options and printing. Those that load at the start (`_app`, `_commands`, `_options`,
`_mistakes`, `_terminal`) import nothing slow, so that `--help` and a mistyped flag answer at once.
"""

from rsstats.cli._app import main

__all__ = ["main"]
