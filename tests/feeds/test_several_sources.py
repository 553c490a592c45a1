"""Undated data that hold several earlier sources, or an end of one."""

import itertools

import numpy as np
import pandas as pd
import pytest

import rsstats as rs

WEEKS = np.random.default_rng(0).poisson(20, (10, 7))

# The weeks in each file, in the order of feeding.
HISTORIES = {
    "grown": "1 2 123",
    "newest first": "1 2 321",
    "last": "1 2 312",
    "in the middle": "1 2 3124",
    "apart": "1 2 1324",
    "shuffled": "1 2 3 2413",
    "nothing new": "1 2 3 23",
    "rolling": "12 23 34 45",
    "rolling by a third": "123 234 345",
    "rolling, newest first": "321 432 543",
    "rolling after single weeks": "1 2 3 234 345",
    "rolling, then grown": "12 23 12345",
    "single and grown": "1 2 123 4 5 123456 7 12345678",
    "grown at the front, then in order": "1 2 321 1234",
    "the new week of a grown file": "12 123 3",
    "grown at both ends, twice": "1 2 3 4235 642357",
}


def values_of(weeks):
    return np.concatenate([WEEKS[int(week)] for week in weeks])


def as_file(values, name):
    pd.DataFrame({"demand": values}).to_csv(name, index=False)
    return name


def flat(batches):
    return list(itertools.chain(*batches))


def each_once(history):
    return values_of(dict.fromkeys(history.replace(" ", ""))).tolist()


@pytest.mark.parametrize("history", HISTORIES.values(), ids=HISTORIES)
@pytest.mark.parametrize("form", ["files", "files at once", "batches"])
def test_every_week_counts_once(model, saved, history, form):
    parts = [values_of(weeks) for weeks in history.split()]
    files = [as_file(values, f"{k}.csv") for k, values in enumerate(parts)]
    calls = {"files": files, "files at once": [files], "batches": [{"demand": v} for v in parts]}
    for data in calls[form]:
        with rs.Feed("s.rss", model) as feed:
            feed.add(data)
    assert flat(saved()) == each_once(history)


# Without bounds, all that a source added is one part.
ONE_PART_EACH = {name: each for name, each in HISTORIES.items() if "both ends" not in name}


@pytest.mark.parametrize("history", ONE_PART_EACH.values(), ids=ONE_PART_EACH)
def test_entries_saved_without_bounds_do_as_well(model, saved, history):
    for weeks in history.split():
        with rs.Feed("s.rss", model) as feed:
            feed.add({"demand": values_of(weeks)})
        selection = rs.Selection.load("s.rss", model)
        for entry in selection.metadata["fed"]["files"]:
            entry.pop("bounds", None)
        selection.save("s.rss")
    assert flat(saved()) == each_once(history)


def test_a_file_of_the_first_format_knows_its_data_among_others(first_format):
    model, _ = first_format
    first = flat(batch for (batch,) in rs.Selection.load("order.rss", model).accepted)
    new = np.random.default_rng(1).poisson(20, (3, 7))  # the file has the values of WEEKS
    with rs.Feed("order.rss", model) as feed:
        assert feed.add({"demand": new[0]}) == 7
        assert feed.add({"demand": [*new[1], *first, *new[2], *new[0]]}) == 14


@pytest.mark.filterwarnings("ignore:.*the last batch has only")
def test_batches_need_not_end_where_files_do(model, saved):
    with rs.Feed("s.rss", model) as feed:
        feed.add([as_file(WEEKS[k], f"{k}.csv") for k in (1, 2)], batch_size=5)
        assert feed.add(as_file(values_of("3214"), "all.csv")) == 14
    assert flat(saved()) == values_of("1234").tolist()


def test_batches_given_to_the_selection_itself_are_known(model, saved):
    selection = rs.Selection.load("s.rss", model)
    selection.update({"demand": WEEKS[1]})
    selection.save("s.rss")
    with rs.Feed("s.rss", model) as feed:
        assert [feed.add({"demand": values_of(weeks)}) for weeks in ("2", "123")] == [7, 7]


def test_dated_and_undated_weeks_in_one_file(model, sales, saved):
    with rs.Feed("s.rss", model) as feed:
        parts = [sales[:7][["demand"]], sales[7:14][["demand"]], sales[14:21], sales[:28]]
        assert [feed.add(part) for part in parts] == [7] * 4
    assert flat(saved()) == sales["demand"][:28].tolist()


@pytest.mark.parametrize("history", ["1 2 123", "1 2 321", "1 2 1324", "12 23 34"])
def test_an_input_with_many_ties_follows_one_with_few(history):
    model = rs.Model(None, [1, 2], {"faults": rs.Poisson(), "demand": rs.Poisson()})
    faults = (np.random.default_rng(1).random((10, 7)) < 0.1).astype(int)
    rs.Feed.start("s.rss", rs.Selection(model))
    with rs.Feed("s.rss", model) as feed:
        for weeks in history.split():
            rows = list(map(int, weeks))
            feed.add(pd.DataFrame({"faults": faults[rows].ravel(), "demand": WEEKS[rows].ravel()}))
    kept = list(zip(*rs.Selection.load("s.rss", model).accepted, strict=True))
    rows = list(map(int, dict.fromkeys(history.replace(" ", ""))))
    assert [flat(each) for each in kept] == [flat(faults[rows]), flat(WEEKS[rows])]


def test_inputs_of_different_lengths_fed_apart_and_then_together():
    model = rs.Model(None, [1, 2], {"demand": rs.Poisson(), "life": rs.Exponential()})
    lives = np.random.default_rng(1).exponential(size=(3, 4))
    rs.Feed.start("s.rss", rs.Selection(model))
    with rs.Feed("s.rss", model) as feed:
        feed.add({"demand": WEEKS[0]})
        feed.add({"life": lives[0]})
        feed.add({"demand": WEEKS[1], "life": lives[1]})
        assert feed.add({"demand": WEEKS[:3].ravel(), "life": lives.ravel()}) == 7 + 4


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("choice", "taken"), [("skip_seen", 7), ("as_new", 21)])
def test_weeks_of_rare_events_need_a_word(model, saved, order, choice, taken):
    weeks = [[0] * 7, [0, 0, 1, 0, 0, 0, 0], [0] * 7]  # the third is new, though like the first
    with rs.Feed("s.rss", model) as feed:
        for k in (0, 1):
            feed.add(as_file(weeks[k], f"{k}.csv"))
        grown = as_file(flat(weeks[::order]), "all.csv")
        with pytest.raises(rs.DataError, match=r"14 value.*1.csv and earlier.*perhaps by chance"):
            feed.add(grown)
        assert saved() == weeks[:2] and feed.add(grown, **{choice: True}) == taken


def test_one_short_week_in_the_middle_needs_a_word(model, saved):
    with rs.Feed("s.rss", model) as feed:
        feed.add([as_file(WEEKS[k], f"{k}.csv") for k in (1, 2, 3)])
        with pytest.raises(rs.DataError, match=r"from row 9: 7 value.*2.csv, perhaps by chance"):
            feed.add(as_file(values_of("425"), "all.csv"))
        feed.add("all.csv", skip_seen=True)
    assert flat(saved()) == values_of("12345").tolist()


EDITS = {
    "changed": lambda week: [*week[:3], 99, *week[4:]],
    "removed": lambda week: np.delete(week, 3),
    "added": lambda week: np.insert(week, 3, 99),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("corrected", [0, 2, 4])
def test_a_corrected_week_of_a_grown_file_needs_a_word(model, saved, corrected, edit):
    weeks = [EDITS[edit](week) if k == corrected else week for k, week in enumerate(WEEKS[:6])]
    with rs.Feed("s.rss", model) as feed:
        feed.add([as_file(WEEKS[k], f"{k}.csv") for k in range(5)])
        with pytest.raises(rs.DataError, match=f"resemble those of {corrected}.csv"):
            feed.add(as_file(flat(weeks), "all.csv"))
        feed.add("all.csv", skip_seen=True)
    assert flat(saved()) == WEEKS[:6].ravel().tolist()


def test_a_short_overlap_needs_a_word(model):
    with rs.Feed("s.rss", model) as feed:
        feed.add({"demand": WEEKS[:4].ravel()})
        window = {"demand": WEEKS[:6].ravel()[23:]}
        with pytest.raises(rs.DataError, match=r"from value 1: 5 value.*perhaps by chance"):
            feed.add(window)
        assert feed.add(window, skip_seen=True) == 14


def test_spells_and_cycles_are_not_dropped_as_overlaps(model):
    with rs.Feed("s.rss", model) as feed:
        feed.add({"demand": [*WEEKS[:5].ravel(), *[0] * 12]})
        assert feed.add({"demand": [*[0] * 12, *WEEKS[5:].ravel()]}) == 47
        feed.add({"demand": [1, 2, 3] * 10})
        with pytest.raises(rs.DataError, match="perhaps by chance"):
            feed.add({"demand": [1, 2, 3] * 9 + [4]})
