"""Start-up, against `import scipy.stats`. Names load on first use, so that is timed too."""

import subprocess
import sys
from functools import partial

from timing import show, side_by_side

COMMANDS = {
    "import scipy.stats": ["-c", "import scipy.stats"],
    "import rsstats": ["-c", "import rsstats"],
    "import rsstats, and load select and study": ["-c", "from rsstats import select, study"],
    "rsstats --help": ["-m", "rsstats", "--help"],
}

if __name__ == "__main__":
    run = partial(subprocess.run, check=True, capture_output=True)
    tasks = [partial(run, [sys.executable, *arguments]) for arguments in COMMANDS.values()]
    base, *others = side_by_side(*tasks, rounds=9)
    for name, seconds in zip(list(COMMANDS)[1:], others, strict=True):
        show(f"{name}, over import scipy.stats", seconds / base, most=1.3)
