import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

import rsstats as rs


@pytest.fixture(scope="session")
def benchmark_cases():
    """The cases of known truth that the benchmark measures, and its method that picks by fiat."""
    path = Path(__file__).resolve().parents[3] / "benchmarks" / "cross_check.py"
    return SimpleNamespace(**runpy.run_path(str(path)))


@pytest.fixture(scope="session")
def chosen(benchmark_cases):
    """The result of a selection that chose this design, from one batch or a list of them."""

    def result(model, data, design, tolerance=None, long_run=False):
        method = benchmark_cases.Chooses(model.designs.index(design), tolerance, long_run)
        return rs.select(model, [data] if isinstance(data, dict) else data, method, runs=1, seed=0)

    return result
