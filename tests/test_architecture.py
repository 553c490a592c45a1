"""The direction of imports, and the public surface."""

import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import rsstats as rs

ROOT = Path(__file__).parent.parent
LAYERS = [
    "_core",
    "_storage",
    "theory",
    "inputs",
    "simulation",
    "estimators",
    "bands",
    "procedures",
    "selection",
    "problems",
    "studies",
    "validation",
    "plots",
    "report",
    "files",
    "feeds",
    "cli",
]


def public():
    for name in rs.__all__:
        thing = getattr(rs, name)
        if inspect.ismodule(thing):
            yield from ((f"{name}.{inner}", getattr(thing, inner)) for inner in thing.__all__)
        elif not name.startswith("_"):
            yield name, thing


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_point_up_the_list():
    def rank(name):
        return LAYERS.index(name) if name in LAYERS else -1

    package = ROOT / "rsstats"
    assert {path.parent.name for path in package.glob("*/__init__.py")} == set(LAYERS)
    wrong = [
        (str(path.relative_to(package)), name)
        for path in package.rglob("*.py")
        if path.parent != package
        for name in imported(path)
        if name.startswith("rsstats.")
        and rank(name.split(".")[1]) > rank(path.relative_to(package).parts[0])
    ]
    assert wrong == []


def test_selecting_loads_no_slow_library():
    slow = [
        "arviz",
        "distributed",
        "joblib",
        "matplotlib",
        "pandas",
        "scipy.stats",
        "statsmodels",
        "xarray",
    ]
    code = (
        "import sys, rsstats as rs\n"
        "model = rs.Model(lambda k, draw: k * draw('x'), [1, 2], {'x': rs.Poisson()})\n"
        "rs.select(model, [{'x': range(40)}]).best\n"
        f"print([name for name in {slow} if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize(("name", "thing"), list(public()), ids=[name for name, _ in public()])
def test_every_public_name_is_documented(name, thing):
    assert thing.__doc__
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert re.search(rf"[`.]{name.split('.')[-1]}`", reference)
    for attribute, member in inspect.getmembers(thing) if inspect.isclass(thing) else ():
        own = inspect.isfunction(member) or isinstance(member, property)
        if own and not attribute.startswith("_"):
            assert inspect.getdoc(member), attribute


def test_no_released_name_or_argument_is_lost():
    """Programs written against a release keep working. Add to the file; never take from it."""
    now = dict(signatures())
    for line in (ROOT / "tests" / "fixtures" / "public-names.txt").read_text().splitlines():
        name, *arguments = line.split()
        assert name in now
        assert set(arguments) <= set(now[name]), name
        positional = [argument for argument in arguments if not argument.endswith("=")]
        assert now[name][: len(positional)] == positional, name


def signatures():
    def arguments(function):
        try:
            parameters = inspect.signature(function).parameters.values()
        except (TypeError, ValueError):
            return []
        return [p.name + "=" * (p.kind == p.KEYWORD_ONLY) for p in parameters if p.name[0] != "_"]

    for name, thing in public():
        made_by_us = name in ("Result", "Draw", "Evidence", "Batches")
        yield name, [] if made_by_us else arguments(thing)
        for owner in inspect.getmro(thing) if inspect.isclass(thing) else ():
            for attribute in vars(owner) if owner.__module__.startswith("rsstats") else ():
                if not attribute.startswith("_"):
                    yield f"{name}.{attribute}", arguments(getattr(thing, attribute))
