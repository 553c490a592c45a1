import sys
import uuid

import pytest

import rsstats as rs
from rsstats.files._user_code import load_object


@pytest.fixture(autouse=True)
def _restored_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


def test_a_file_runs_once_and_imports_its_sibling(tmp_path):
    sibling = f"rates_{uuid.uuid4().hex}"
    (tmp_path / f"{sibling}.py").write_text("RATE = 3\n")
    (tmp_path / "my shop.py").write_text(f"import {sibling}\nthing = [{sibling}.RATE]\n")
    first = load_object("my shop.py:thing", tmp_path)
    assert first == [3]
    assert load_object(f"{tmp_path}/../{tmp_path.name}/my shop.py:thing") is first
    assert load_object(f"{sibling}.py:RATE.real", tmp_path) == 3


def test_a_file_that_a_sibling_imports_is_the_same_module(tmp_path):
    name = f"shared_{uuid.uuid4().hex}"
    (tmp_path / f"{name}.py").write_text("thing = []\n")
    (tmp_path / "other.py").write_text(f"from {name} import thing\n")
    assert load_object(f"{name}.py:thing", tmp_path) is load_object("other.py:thing", tmp_path)


@pytest.mark.parametrize("stem", ["queue", "colorsys"])
def test_a_file_named_like_a_library_shadows_nothing(tmp_path, stem):
    (tmp_path / f"{stem}.py").write_text("mine = 1\n")
    assert load_object(f"{stem}.py:mine", tmp_path) == 1
    assert not hasattr(__import__(stem), "mine")


def test_two_files_of_one_name_stay_apart(tmp_path):
    for folder in "ab":
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "twin.py").write_text(f"\ufeffwhere = {folder!r}\n", "utf-8")
    assert [load_object(f"{folder}/twin.py:where", tmp_path) for folder in "ab"] == ["a", "b"]


@pytest.mark.parametrize(
    ("source", "reference", "message"),
    [
        ("", "bad.py", "not of the form FILE.py:NAME"),
        ("", "absent.py:x", "cannot read .*absent.py: no such file"),
        ("model = 1", "bad.py:modle", "defines no 'modle'; did you mean 'model'"),
        ("x = 1\ndef f(:\n", "bad.py:x", "bad.py, line 2: syntax error"),
        ("def f():\n    1 / 0\nf()", "bad.py:f", "line 2: ZeroDivisionError: division by zero"),
        ("import rsstats\nrsstats.Anytime(alpha=2)", "bad.py:x", "line 2: alpha must"),
        ("raise SystemExit(1)", "bad.py:x", "line 1: it exits when loaded"),
        ("raise ValueError('a\\nb')", "bad.py:x", "ValueError: a b$"),
    ],
)
def test_mistakes_are_one_line(tmp_path, source, reference, message):
    (tmp_path / "bad.py").write_text(source)
    with pytest.raises(rs.SettingError, match=message):
        load_object(reference, tmp_path)


def test_a_file_that_failed_can_be_mended(tmp_path):
    (tmp_path / "mended.py").write_text("x = 1 / 0")
    with pytest.raises(rs.SettingError):
        load_object("mended.py:x", tmp_path)
    (tmp_path / "mended.py").write_text("x = 1 / 2")
    assert load_object("mended.py:x", tmp_path) == 0.5
