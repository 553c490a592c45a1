import pytest

from rsstats._core.errors import DataError

CLEAN = "date,shop,steak\n2024-01-13,Köln,36\n2024-01-14,Köln,30.5\n2024-01-15,Zürich,16\n"
HEAD, BODY = CLEAN.split("\n", 1)
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "clean": CLEAN,
    **{page: CLEAN.encode(page) for page in ("utf-8-sig", "utf-16", "utf-32", "cp1252")},
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "stray byte": CLEAN.encode().replace("ü".encode(), b"\xfc"),
    "separate accents": CLEAN.replace("ö", "o\u0308"),
    **{repr(end): CLEAN.replace("\n", end) for end in ("\r", "\r\n", "\r\r\n", "\n\n", "\n ,,\n")},
    **{repr(mark): CLEAN.replace(",", mark) for mark in ("\t", "|", ", ", " , ")},
    "semicolons": SEMICOLONS,
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "header case": " DATE ,Shop,STEAK\xa0\n" + BODY,
    "title": "Steak\nExported:,2024-02-01\n\n" + CLEAN,
    "title with commas": "Steak, lamb, fish, and more, by day\n" + SEMICOLONS,
    "group names": ",Sales,Sales\n" + CLEAN,
    "units": f"{HEAD}\n,,kg\n{BODY}",
    "total": CLEAN + "Total,,82.5\n",
    "total with words": CLEAN + "Grand total,all shops,82.5\n",
    "subtotal": CLEAN.replace("2024-01-15", "Week 2 total,,66.5\n2024-01-15"),
    "footer": CLEAN + "\nSource: the till\n",
    "header again": CLEAN.replace("2024-01-15", HEAD + "\n2024-01-15"),
    "fence": f"```csv\n{CLEAN}```\n",
    "space after quote": CLEAN.replace("Köln", '"Köln" '),
    "trailing separators": CLEAN.replace("\n", ",\n"),
}


@pytest.mark.parametrize("form", FORMS)
def test_reads_like_the_clean_file(form, save, read, lists):
    batches = read(save(FORMS[form]), ["steak", "shop"], by="date", every="week", text="shop")
    assert batches.labels == ("2024-W02", "2024-W03")
    assert lists(batches) == [[36, 30.5], [16]]
    assert lists(batches, "shop") == [["Köln", "Köln"], ["Zürich"]]


@pytest.mark.parametrize("form", FORMS)
def test_finds_the_numbers_unaided(form, save, read):
    (batch,) = read(save(FORMS[form]))
    assert {name.lower(): v.tolist() for name, v in batch.items()} == {"steak": [36, 30.5, 16]}


def test_code_page_is_found_from_a_column_name(save, read, lists):
    file = save("день;спрос\n1;12\n".encode("cp1251"))
    assert lists(read(file, {"steak": "Спрос"})) == [[12]]


def test_unknown_code_page_matters_only_for_text(save, read, lists):
    file = save("shop,steak\nМосква,12\n".encode("cp1251"))
    assert lists(read(file, "steak")) == [[12]]
    with pytest.raises(DataError, match=r"row 2, column 'shop'.*--encoding"):
        read(file, "shop", text="shop")
    assert lists(read(file, "shop", text="shop", encoding="cp1251"), "shop") == [["Москва"]]


def test_a_firm_called_total_is_data(save, read, lists):
    file = save("firm,town,steak\nTotal,Paris,3\nShell,Lyon,4\nTotal,2024-01-01,5\n")
    assert lists(read(file, "steak")) == [[3, 4, 5]]


def test_unlabelled_total(save, read, lists):
    rows = "day,steak\n1,3\n2,4\n3,5\n4,6\n"
    assert lists(read(save(rows + ",18\n"), "steak")) == [[3, 4, 5, 6]]
    kept = read(save(rows + "5,18\n"), "steak")
    assert lists(kept) == [[3, 4, 5, 6, 18]]
    assert "row 6 is the sum of the rows above and was kept" in kept.notes[0]


def test_one_column(save, read, lists):
    batches = read(save("steak\n12,5\n\n3\n\n\n"))
    assert lists(batches) == [[12.5, 3]]
    assert "1 empty or NA cell (row 3)" in batches.notes[0]


@pytest.mark.parametrize("cell", ["$", "(kg)", "kg", "n/a"])
def test_a_word_under_a_lone_header_is_not_the_header(cell, save, read, lists):
    batches = read(save(f"steak\n{cell}\n3\n4\n"))
    assert lists(batches) == [[3, 4]]
    assert "row 2" in batches.notes[0]


@pytest.mark.parametrize("cell", ["#DIV/0!", "inf", "about 12"])
def test_a_bad_first_value_is_not_a_unit(cell, save, read):
    with pytest.raises(DataError, match="row 2, column 'steak'"):
        read(save(f"steak\n{cell}\n3\n4\n"))


def test_serial_dates_are_not_an_input(save, read):
    assert list(read(save("Date,steak\n45382,3\n"))[0]) == ["steak"]


def test_no_header(save, read, lists):
    assert lists(read({"steak": save("3\n4\n")})) == [[3, 4]]
    file = save("1,5;2,5\n3,5;4,5\n")
    with pytest.raises(DataError, match="--header-row 0"):
        read(file)
    assert lists(read(file, {"steak": "2"}, header_row=0)) == [[2.5, 4.5]]


def test_years_as_column_names(save, read, lists):
    assert lists(read(save("shop,2023,2024\na,1,2\nb,3,4\n"), {"steak": "2024"})) == [[2, 4]]


def test_ragged_rows_are_reported(save, read):
    notes = read(save("day,steak,remark\n1,2,\n2,1,234,\n3,4\n"), "steak").notes
    assert "fewer cells than the header in row 4" in notes[0]
    assert "an extra ',' in row 3" in notes[1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "sales.csv is empty"),
        ("day,steak\n", "no rows of data"),
        ("day,steak\n1,\n", "'steak' has no values"),
        ("day,staek\n1,2\n", "no column 'steak'.*did you mean 'staek'"),
        ("Steak,STEAK\n1,2\n", "columns 1, 2 are all called 'steak'"),
        ("day,steak\n1,2\n2,12,5\n", "row 3 has 3 cells"),
        ('steak,note\n1,"big\n2,\n3,\n', "row 2: a quote"),
        ('steak,note\n1,"big\n2,\n3,"small" one\n', "row 2: a quote"),
        (bytes(range(256)), "not a CSV"),
        (b"\xd0\xcf\x11\xe0....", r"old \.xls"),
        (b"PK\x03\x04....", "damaged"),
        (b"PAR1\x15...", "damaged Parquet"),
        (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
    ],
)
def test_refusals_are_one_line(content, message, save, read):
    with pytest.raises(DataError, match=message) as error:
        read(save(content), "steak")
    assert "\n" not in str(error.value)
    assert "sales.csv" in str(error.value)


def test_missing_file_and_folder(tmp_path, read):
    with pytest.raises(DataError, match=r"cannot read .*nothing\.csv"):
        read(tmp_path / "nothing.csv")
    with pytest.raises(DataError, match="is a folder"):
        read(tmp_path)
