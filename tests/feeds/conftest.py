import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rsstats as rs
from rsstats.files._user_code import load_object

SHOP = """
import os
import numpy as np
import rsstats as rs

def profit(order, draw):
    if os.path.exists("broken"):
        raise RuntimeError("the licence server is down")
    return 5 * np.minimum(order, draw("demand")) - 2 * order

inputs = {"demand": rs.Poisson()}
model = rs.Model(profit, range(18, 25), inputs, vectorized=True)
outside = rs.Model(None, [15, 21, 27], inputs)
"""


@pytest.fixture(autouse=True)
def _shop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("shop.py").write_text(SHOP)
    yield
    sys.modules.pop("shop", None)


@pytest.fixture
def model():
    """The model of a selection that has been started in s.rss."""
    model = load_object("shop.py:model")
    rs.Feed.start("s.rss", rs.Selection(model, seed=1))
    return model


@pytest.fixture
def sales():
    demand = np.random.default_rng(0).poisson(20, 70)
    return pd.DataFrame({"date": pd.date_range("2024-01-01", periods=70), "demand": demand})


@pytest.fixture
def saved(model):
    """A function for the values in s.rss, batch by batch."""
    return lambda: [batch.tolist() for (batch,) in rs.Selection.load("s.rss", model).accepted]


@pytest.fixture
def first_format(tmp_path):
    """The released file as order.rss, its model, and the folder of the data that it was fed."""
    fixtures = Path(__file__).parent.parent / "fixtures" / "commands-v1"
    (tmp_path / "order.rss").write_bytes((fixtures / "order.rss").read_bytes())
    model = rs.Model(
        lambda order, draw: 5 * np.minimum(order, draw("demand")) - 2 * order,
        [18, 21, 24],
        {"demand": rs.Poisson()},
        vectorized=True,
    )
    return model, fixtures
