import io

import numpy as np
import pytest

from rsstats._core.safe_text import safe_cell
from rsstats.files._numbers import read_numbers
from rsstats.files._open import read_table
from rsstats.files._table import read_texts
from rsstats.files._write import write_csv


@pytest.mark.parametrize("text", ["=A1", "+A1", "-1+2", "@SUM(A1)", "\t1", " =A1", "'=A1", "＝A1"])
def test_formulas_become_text(text):
    assert safe_cell(text) == "'" + text


def test_numbers_stay_numbers():
    values = [-3, np.int64(-3), -1e-300, np.float64(-0.1), np.float32(0.1), "-2.5"]
    texts = ["-3", "-3", "-1e-300", "-0.1", "0.10000000149011612", "-2.5"]
    assert [safe_cell(value) for value in values] == texts


def test_another_separator_cannot_start_a_formula():
    stream = io.StringIO()
    write_csv(stream, ["design"], [["a;=A1"]])
    assert stream.getvalue() == 'design\n"a;=A1"\n'


def test_a_written_table_reads_back(tmp_path):
    rows = [("=Köln", 0.1 + 0.2), ('a, "b"', -1e-7), ("c", None)]
    write_csv(tmp_path / "runs.csv", ["design", "output"], rows)
    table = read_table(tmp_path / "runs.csv", ["Design", "Output"])
    assert table.rows.tolist() == [2, 3, 4]
    assert list(read_texts(table, "Design")) == ["'=Köln", 'a, "b"', "c"]
    np.testing.assert_array_equal(read_numbers(table, "Output"), [0.1 + 0.2, -1e-7, np.nan])
