import pytest

from rsstats._core.errors import DataError


def column(cells, mark=";"):
    return f"day{mark}steak\n" + "".join(f'd{i}{mark}"{cell}"\n' for i, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "1,234", "12,34,567"], [1234.5, 1234, 1234567]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1\xa0234,5", "1'000", "2 000"], [1234.5, 1000, 2000]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["0.125", "1.234"], [0.125, 1.234]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["−2", "(3.5)", "4-", "+5", "'6", "１２"], [-2, -3.5, -4, 5, 6, 12]),
        (["1,5E+03", "2e-2"], [1500, 0.02]),
        (["$5", "-$6", "($7)", "8"], [5, -6, -7, 8]),
        (["5 kg", "6kg"], [5, 6]),
        (["7%", "12,5 %"], [0.07, 0.125]),
        (["TRUE", "false"], [1, 0]),
        (["1", "", "NA", "n/a", "#N/A", "-", "nan", "0"], [1, 0]),
    ],
)
def test_spellings(cells, expected, save, read, lists):
    assert lists(read(save(column(cells)), "steak")) == [expected]


@pytest.mark.parametrize(
    "cell", ["about 3", "inf", "1e999", "1_0", "#DIV/0!", "3 kg", "3k", "1-2", "1 2", "10²", "<5"]
)
def test_a_bad_cell_is_named(cell, save, read):
    with pytest.raises(DataError) as error:
        read(save(column(["1", cell])), "steak")
    assert str(error.value).startswith(f"sales.csv, row 3, column 'steak': {cell!r}")


@pytest.mark.parametrize(
    ("cell", "mark", "point", "comma"),
    [("1,234", ",", 1234, 1.234), ("1,234", ";", 1234, 1.234), ("1.234", "\t", 1.234, 1234)],
)
def test_ambiguous_mark_needs_the_option(cell, mark, point, comma, save, read, lists):
    file = save(column(["7", cell], mark))
    with pytest.raises(DataError, match=r'row 3.*ambiguous.*decimal="," \(--decimal ,\)'):
        read(file, "steak")
    assert lists(read(file, "steak", decimal=".")) == [[7, point]]
    assert lists(read(file, "steak", decimal=",")) == [[7, comma]]


def test_a_point_between_commas_is_decimal(save, read, lists):
    batches = read(save("day,steak\n1,1.234\n2,7\n"), "steak")
    assert (lists(batches), batches.notes) == ([[1.234, 7]], ())


def test_other_columns_settle_the_mark(save, read, lists):
    batches = read(save("price;steak\n2,5;1.234\n"), "steak")
    assert lists(batches) == [[1234]]
    assert "decimal comma" in batches.notes[0]


def test_mixed_marks_are_refused(save, read):
    with pytest.raises(DataError, match=r"row 4.*'3,5'"):
        read(save(column(["1.5", "2.5", "3,5"])), "steak")
