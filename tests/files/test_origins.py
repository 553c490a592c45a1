"""Paired fields, and what each batch says of where it came from."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest

import rsstats as rs
from rsstats._core.errors import DataError, SettingError
from rsstats.feeds._reading import read_files, split_pair, where_of
from rsstats.selection._batch import checked_batch

VISITS = (
    "date,Stay,Energy,plug,price\n2024-01-08,5,50,A,1\n2024-01-01,6,,B,1\n2024-01-02,7,70,A,1\n"
)
FIELDS = {"visit.stay": "stay", "visit.energy": "energy"}


def model_of(**inputs):
    return rs.Model(lambda design, draw: design, [1, 2], inputs)


def test_fields_make_a_table_of_the_complete_rows(save, read):
    batches = pickle.loads(pickle.dumps(read(save(VISITS), FIELDS, by="date", every="week")))
    batch = batches[:1][0]
    assert list(batch) == ["visit.stay", "visit.energy"]
    assert batch["visit.stay"].tolist() == [6, 7]
    assert "visit" in batch
    assert batch.get("visit").to_dict("list") == {"stay": [7], "energy": [70]}
    origin = batch.origins["visit"]
    assert (origin.files, origin.column) == (("sales.csv",), "stay: Stay; energy: Energy")
    assert (origin.dates.astype(str).tolist(), origin.unread) == (
        ["2024-01-02T00:00:00"],
        ("price",),
    )
    assert batches.locate(1, "visit", 0) == "sales.csv, row 2, stay: Stay; energy: Energy"
    with pytest.raises(KeyError):
        batch["other"]


def test_forms_are_paired_by_row_or_by_period(save, read):
    file = save(VISITS)
    (batch,) = read(file, {"v.gap": "gaps(date)", "v.stay": "stay"}, time_unit="days")
    assert batch["v"].to_numpy().tolist() == [[1, 7], [6, 5]]
    (batch,) = read(file, {"v.n": "count(date, week)", "v.stay": "sum(stay, date, week)"})
    assert batch["v"].to_numpy().tolist() == [[2, 13], [1, 5]]
    (batch,) = read(file, {"v.a": "repeat(stay, stay)", "v.b": "repeat(energy, stay)"})
    assert sorted(batch["v"].to_numpy().tolist()) == [[5, 50]] * 5 + [[7, 70]] * 7
    with pytest.raises(SettingError, match="the fields of 'v' cannot be paired"):
        read(file, {"v.n": "count(date, week)", "v.stay": "stay"})


def test_an_input_may_have_a_dot_in_its_name(save, read):
    model = model_of(**{"a.b": rs.Poisson()})
    for batches in (
        read(save(VISITS), {"a.b": "stay"}),
        read_files(model, {"a.b": [save("a.b\n5\n6\n7\n")]}, {}),
    ):
        assert rs.select(model, batches, seed=0).sources["a.b"].observations == 3


def test_rows_are_equal_only_within_one_file(save, read):
    file, other = save(VISITS), save(VISITS, "other.csv")
    origins = read({"stay": file, "energy": file, "price": other})[0].origins
    assert np.isin(origins["stay"].rows, origins["energy"].rows).tolist() == [True, False, True]
    assert not np.isin(origins["stay"].rows, origins["price"].rows).any()
    assert (origins["stay"].unread, origins["price"].unread) == (("price",), ("Stay", "Energy"))
    assert origins["stay"].dates is None
    assert read(file, {"n": "count(date, day)"})[0].origins["n"].rows is None


def test_unread_columns_of_any_source(save, read):
    frame = pd.DataFrame({"x": [1, 2], "failed": [0, 1], "word": ["a", "b"], "date": 20240101})
    frame["nested"] = [[1, 2], [3]]
    frame.to_parquet("f.parquet")
    for source in (frame, "f.parquet", save(frame.to_csv(index=False))):
        assert read(source, "x")[0].origins["x"].unread == ("failed",)


@pytest.mark.parametrize("header", ["stay,plug", "visit.stay,Visit.Plug"])
@pytest.mark.parametrize("shared", [False, True])
def test_a_model_finds_its_fields_and_categories(header, shared, save):
    model = model_of(visit=rs.Empirical(fields=("stay", "plug")), size=rs.Empirical())
    file = save(f"{header},size\n5,A,S\n6,B,M\n7,A,L\n8,A,38\n")
    files = {"visit": [file], "size": [file if shared else save("cut\nS\nM\nL\n38\n", "s.csv")]}
    (batch,) = read_files(model, files, {} if shared else {"column": ["size=cut"]})
    assert batch["visit"].to_dict("list") == {"stay": [5, 6, 7, 8], "plug": list("ABAA")}
    assert batch["size"].tolist() == ["S", "M", "L", "38"]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1", "broken", "3"], "row 3, column 'x': 'broken' is not a number"),
        (["2024-01-01 08:00"] * 3, r"gaps\(x\)"),
        (["0:02:14"] * 3, "needs a time unit"),
    ],
)
def test_numbers_and_times_are_not_taken_for_categories(cells, message, save):
    model, files = model_of(x=rs.Empirical()), {"x": [save("\n".join(["x", *cells]))]}
    with pytest.raises(DataError, match=message):
        read_files(model, files, {})
    assert read_files(model, files, {"column": ["x=text(x)"]})[0]["x"].tolist() == cells


def test_an_equals_sign_may_be_in_a_name():
    pairs = ["On (0=no, 1=yes)=1", r"a\=b=c=d", "item = bun", "item=loaf", "open (=x"]
    assert where_of({"where": pairs}) == {
        "On (0=no, 1=yes)": ["1"],
        "a=b": ["c=d"],
        "item": ["bun", "loaf"],
        "open (": ["x"],
    }
    assert split_pair(model_of(x=rs.Poisson()), "On (0=no)") == ("x", "On (0=no)")
    with pytest.raises(SettingError, match="COLUMN=VALUE"):
        where_of({"where": ["item"]})


PAIRED = model_of(visit=rs.Empirical(fields=("stay", "energy")), price=rs.Empirical())


@pytest.fixture
def batch(save, read):
    """Its table has the stays 7 and 5, of 2 and 8 January."""
    return read(save(VISITS), FIELDS | {"price": "price"}, by="date", every="year")[0]


def taken(batch):
    checked = checked_batch(PAIRED, batch, "batch 1")
    origin = checked.origins[0]
    days = None if origin.dates is None else [date.day for date in origin.dates.tolist()]
    assert (origin.rows is None) == (days is None)
    return checked[0]["stay"].tolist(), days, origin.column.endswith("(edited)")


@pytest.mark.filterwarnings("error")
def test_an_edit_of_the_table_lasts(batch):
    assert taken(batch) == ([7, 5], [2, 8], False)
    batch["visit"]["stay"] *= 10
    batch["visit"].loc[1, "stay"] = 1
    assert list(batch) == [*FIELDS, "price"]
    for each in (batch, batch.copy(), pickle.loads(pickle.dumps(batch))):
        assert taken(each) == ([70, 1], [2, 8], True)


@pytest.mark.parametrize(
    ("edit", "stays"),
    [
        (lambda table: table.query("stay < 6"), [5]),
        (lambda table: table.sort_values("stay", ignore_index=True), [5, 7]),
        (lambda table: table.sort_values("stay") * 2, [10, 14]),
        (lambda table: [(1, 2)], [1]),
    ],
)
def test_rows_that_were_moved_lose_their_dates(batch, edit, stays):
    batch["visit"] = edit(batch["visit"])
    assert taken(batch) == (stays, None, True)


def test_so_do_a_table_that_grew_and_a_plain_input(batch):
    batch["visit"].loc[2] = [3, 30]
    batch["price"] = batch["price"][:1]
    assert taken(batch) == ([7, 5, 3], None, True)
    assert (batch.origins["price"].rows, batch.origins["price"].dates) == (None, None)


def test_an_edit_of_a_flat_field_is_refused(batch):
    advice = re.escape("as in batch['visit']['stay'] = ...")
    batch["visit.stay"] = batch["visit.stay"] * 10
    with pytest.raises(DataError, match=advice):
        taken(batch)
    del batch["visit.stay"]
    with pytest.raises(DataError, match=advice):
        taken(batch)
    del batch["visit.energy"]
    assert list(map(len, checked_batch(PAIRED, batch, "batch 1"))) == [0, 3]


def test_a_plain_copy_is_refused_with_what_to_write(batch):
    advice = re.escape("batch.copy() or {'visit': batch['visit'], 'price': batch['price']}")
    for copy in (dict(batch), {**batch, "visit": batch["visit"]}):
        with pytest.raises(DataError, match=advice):
            taken(copy)
