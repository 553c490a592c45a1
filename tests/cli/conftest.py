import itertools
import json
import shlex
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from rsstats.cli import main

SHOP = """
import os
import numpy as np
from scipy import stats
import rsstats as rs

def profit(order, draw):
    if os.path.exists("broken") and draw._variates.stage >= 3:
        raise RuntimeError("the licence server\\nis down")
    return 5 * np.minimum(order, draw("demand")) - 2 * order

inputs = {"demand": rs.Poisson()}
model = rs.Model(profit, range(18, 25), inputs, vectorized=True)
easy = rs.Model(profit, [5, 21], inputs, vectorized=True)
tied = rs.Model(lambda name, draw: draw("demand"), ["a", "b"], inputs, vectorized=True)
outside = rs.Model(None, [15, 21, 27], inputs)
problem = rs.Problem(model, {"demand": stats.poisson(20)})
"""


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} in JSON"))

    @property
    def answer(self):
        """The JSON, without what depends on the files' names or on the command."""
        return {k: v for k, v in self.json.items() if k not in ("sources", "cross_check")}

    def refused(self, *words):
        """Whether it was a mistake, told in one line with these words."""
        assert (self.code, self.out) == (2, ""), self
        assert self.err.startswith("error: ") and self.err.count("\n") == 1, self.err
        assert all(word in self.err for word in words), self.err
        return True


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Run a command line in this process, in a folder that holds shop.py."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("shop.py").write_text(SHOP)

    def run(line):
        # Each real command is a new process, which reads the user's files afresh.
        for name, module in list(sys.modules.items()):
            if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(tmp_path)):
                del sys.modules[name]
        capfd.readouterr()
        code = main(shlex.split(line))
        return Ran(code, *capfd.readouterr())

    yield run
    sys.modules.pop("shop", None)


@pytest.fixture
def sales():
    """Write some days of one series of demands, and return the values."""
    series = np.random.default_rng(0).poisson(20, 400)

    def write(name, days, dated=True):
        values = series[list(days)].tolist()
        dates = (f"{np.datetime64('2024-01-01') + np.timedelta64(day, 'D')}," for day in days)
        starts = dates if dated else itertools.repeat("")
        rows = [f"{start}{value}" for start, value in zip(starts, values, strict=False)]
        Path(name).write_text("\n".join(["date,demand" if dated else "demand", *rows, ""]))
        return values

    return write
