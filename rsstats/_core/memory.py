"""How much more memory this process may take."""

import contextlib
import math
import os
from pathlib import Path

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_left() -> float:
    """The bytes left under `ulimit -v` or a container's cap, on Linux. Elsewhere it is infinite."""
    try:
        pages = Path("/proc/self/statm").read_text(encoding="ascii").split()
    except OSError:
        return math.inf

    import resource

    mapped, resident = (int(count) * os.sysconf("SC_PAGE_SIZE") for count in pages[:2])
    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    left = math.inf if cap == resource.RLIM_INFINITY else cap - mapped
    for path in _CGROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):  # "max" stands for no cap
            left = min(left, int(Path(path).read_text(encoding="ascii")) - resident)
    return left
