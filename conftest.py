"""Docstring examples run with `np` and `rs` imported, in an empty folder."""

import os
import sys

import numpy as np
import pytest

import rsstats as rs

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The examples of the checks, their plots and the reports run Monte Carlo studies."""
    for item in items:
        if item.name.startswith(("rsstats.validation.", "rsstats.report.")):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def _docstring_examples(request, doctest_namespace):
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace.update(np=np, rs=rs)
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
