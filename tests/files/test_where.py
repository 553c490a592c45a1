import pytest

from rsstats._core.errors import DataError, SettingError

SALES = (
    "item;shop;open;code;steak\n"
    " loaf ;1;TRUE;90071992547409930;1\n"
    "bun;1,0;FALSE;90071992547409931;2\n"
    "loaf;2,5;TRUE;;3\n"
    "cake;01;TRUE;7;broken\n"
)


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ({"Item": "loaf "}, [1, 3]),
        ({"item": ["bun", "loaf"]}, [1, 2, 3]),
        ({"item": "bun", "shop": 1}, [2]),
        ({"shop": 2.5}, [3]),
        ({"shop": "2.5"}, [3]),
        ({"open": False}, [2]),
        ({"code": 90071992547409931}, [2]),
        ({"code": None}, [3]),
    ],
)
def test_matching(where, expected, save, read, lists):
    batches = read(save(SALES), "steak", where=where)
    assert (lists(batches), batches.notes) == ([expected], ())


@pytest.mark.parametrize(
    ("where", "message"),
    [
        (
            {"item": "Loaf"},
            "no row has 'Loaf' in column 'item'; its values are 'loaf', 'bun', 'cake'",
        ),
        ({"item": "bun", "shop": 2.5}, "no row with item 'bun' has '2.5'.*values there are '1,0'$"),
        ({"itme": "bun"}, "no column 'itme'.*did you mean 'item'"),
    ],
)
@pytest.mark.parametrize("own_file", [False, True])
def test_a_filter_that_matches_nothing(where, message, own_file, save, read):
    with pytest.raises(DataError, match=message):
        read({"steak": save(SALES)} if own_file else save(SALES), where=where)


@pytest.mark.parametrize("where", ["item=bun", {"item": []}, {"": 1}])
def test_a_bad_filter(where, save, read):
    with pytest.raises(SettingError, match="where must map columns"):
        read(save(SALES), "steak", where=where)


def test_what_a_filter_misses_is_noted(save, read):
    files = {"steak": save(SALES), "lead": save("lead\n4\n", "lead.csv")}
    batches = read(files, where={"item": ["bun", "bnu"]})
    assert (batches[0]["steak"].tolist(), batches[0]["lead"].tolist()) == ([2], [4])
    assert batches.notes == (
        "sales.csv: no row has 'bnu' in column 'item'.",
        "lead.csv: not filtered by 'item', which is not a column.",
    )


def test_rows_that_are_left_out_still_settle_the_order_of_dates(save, read):
    file = save("date,item,steak\n03/04/2024,bun,1\n13/04/2024,loaf,2\n")
    assert read(file, "steak", by="date", where={"item": "bun"}).labels == ("2024-04-03",)


def test_another_spelling_is_left_out_with_a_note(save, read, lists):
    batches = read(save("item,steak\nloaf,1\nLoaf.,2\nbun,3\n"), where={"item": "loaf"})
    assert lists(batches) == [[1]]
    assert batches.notes == (
        "sales.csv: left out the rows with 'Loaf.' in column 'item', "
        "which is not spelled as 'loaf'.",
    )


@pytest.mark.parametrize(
    ("cells", "value", "expected", "note"),
    [
        ("1.1 1.10 2.0.1", "1.10", [1], "left out the rows with '1.1' in"),
        ("007 7 7E0 7A", "007", [0], "left out the rows with '7', '7E0' in"),
        ("007 7 7A", 7, [1], "left out the rows with '007' in"),
        ("007 7 7E0 8 NA", "007", [0, 1, 2], "kept the rows with '007', '7', '7E0' in"),
        ("1 1.0 2", 1, [0, 1], "kept the rows with '1', '1.0' in column 'code' as the number '1'"),
        ("1.1 1.2", "1.10", [0], "kept the rows with '1.1' in column 'code' as the number '1.10'"),
    ],
)
def test_codes_that_look_like_one_number(cells, value, expected, note, save, read, lists):
    rows = "".join(f"{cell},{i}\n" for i, cell in enumerate(cells.split()))
    batches = read(save(f"code,steak\n{rows}"), "steak", where={"code": value})
    assert lists(batches) == [expected]
    assert [note in each for each in batches.notes] == [True]


def test_a_code_in_one_file_makes_the_column_text_in_all(save, read, lists):
    files = [save("code,steak\n7,1\n007,2\n"), save("code,steak\n7A,3\n007,4\n", "more.csv")]
    assert lists(read(files, "steak", where={"code": "007"})) == [[2], [4]]
