"""A selection's summary, in the user's words."""

import collections
import dataclasses

import numpy as np
import pytest

import rsstats as rs
from rsstats.inputs._origins import Origin
from rsstats.selection._summary import design_words

Pair = collections.namedtuple("Pair", "s S")


@dataclasses.dataclass
class Policy:
    rule: str
    level: int


def words(text):
    return " ".join(text.split())


def shop(inputs=None, **settings):
    """Order k earns −(k − demand)², so the best is the one nearest to the mean demand."""
    return rs.Model(
        lambda k, draw: -((k - draw("demand")) ** 2),
        [1, 5, 6, 9],
        inputs or {"demand": rs.Poisson()},
        vectorized=True,
        **settings,
    )


def weeks(*means, size=40):
    rng = np.random.default_rng(0)
    return [{"demand": rng.poisson(mean, size)} for mean in means]


@pytest.mark.parametrize(
    ("name", "design", "said"),
    [
        (None, 2, "2"),
        ("plugs", 2, "2 plugs"),
        ("plugs", 1, "1 plug"),
        ("plugs", 0, "0 plugs"),
        ("night nurses", 1, "1 night nurse"),
        ("boxes", 1, "1 box"),
        ("batteries", 1, "batteries = 1"),
        ("beds on the ward", 1, "1 bed on the ward"),
        ("staff", 4, "4 staff"),
        ("hours", 0.1 + 0.2, "0.3 hours"),
        ("order", 21, "order 21"),
        ("stock level", 3, "stock level 3"),
        ("bonus", 3, "bonus 3"),
        ("number of plugs", 2, "number of plugs = 2"),
        ("plugs", "fast", "plugs = fast"),
        ("policy", ("fifo", 2), "policy (fifo, 2)"),
        ("policy", Pair(2, 5), "policy (s = 2, S = 5)"),
        ("policy", {"s": np.int64(2)}, "policy (s = 2)"),
        (None, Policy("fifo", 2), "(rule = fifo, level = 2)"),
    ],
)
def test_a_design_in_words(name, design, said):
    assert design_words(rs.Model(max, [design], design_name=name), 0) == said


def test_designs_that_differ_keep_different_words():
    model = rs.Model(max, [("1", 2), (1, 2)], design_name="policy")
    assert design_words(model, 0) != design_words(model, 1)


def test_the_decision_and_the_figures_are_in_the_users_words():
    model = shop(design_name="trays", unit="CHF a day")
    result = rs.select(model, weeks(*[5] * 30), rs.Anytime(tolerance=3), seed=0)
    text = words(result.summary())
    assert result.best in (5, 6)  # they earn −5 and −6, and the others −21
    assert text.startswith(f"Selected {result.best} trays, within the tolerance of the best, after")
    assert f"{result.best} trays is within {result.epsilon:.3g} CHF a day of it" in text
    assert "trays mean difference" in text and "Figures are in CHF a day." in text


def test_a_design_that_fell_keeps_the_mean_that_it_had_then():
    result = rs.select(shop(), weeks(*[5] * 30), seed=0)
    trace = result.to_dataset().sel(design=1)
    stage = int(trace["eliminated_at"])
    row = next(line.split() for line in result.summary().splitlines() if line.startswith("1 "))
    assert stage < result.stages and row[-1] == str(stage)
    assert float(row[1][:-1]) == pytest.approx(float(trace["estimate"][stage - 1]), abs=0.01)
    assert row[1][-1] == "*" and "* dates from the stage when" in words(result.summary())


@pytest.mark.parametrize(
    ("inputs", "said"),
    [
        ({"demand": rs.Poisson()}, "independent and from the stated families."),
        ({"demand": rs.Empirical()}, "independent and do not drift. Only values already seen"),
        (
            {"demand": rs.Empirical(), "price": rs.Normal()},
            "independent, and those on price are from the stated family. Only values already seen "
            "are simulated for demand.",
        ),
    ],
)
def test_the_guarantee_names_only_the_families_that_there_are(inputs, said):
    data = {"price": np.random.default_rng(1).normal(size=200), **weeks(5, size=200)[0]}
    result = rs.compare(shop(inputs), {name: data[name] for name in inputs}, seed=0)
    assert f"It holds if the data are {said}" in words(result.summary())


@pytest.mark.parametrize(("mean", "start"), [(5, "Selected 5 in one"), (5.5, "Undecided in one")])
def test_a_comparison_has_no_stages(mean, start):
    text = rs.compare(shop(), weeks(mean, size=400)[0], seed=0).summary()
    assert text.startswith(start) and "ruled out" in text and "stage" not in text


def test_a_revising_selection_says_that_it_is_as_of_now_and_when_it_has_changed():
    batches = weeks(*[1] * 4, *[12] * 30)
    early = words(rs.select(shop(), batches[:4], rs.Anytime(revise=True), seed=0).summary())
    assert early.startswith("Selected 1 as of now, after 4 stages.")
    assert "follows all the data so far" in early and "has changed" not in early
    late = rs.select(shop(), batches, rs.Anytime(revise=True), seed=0)
    assert words(late.summary()).startswith("Selected 9 as of now, after 34 stages. The answer has")
    assert "out since stage" in late.summary() and "fell at" not in late.summary()

    ax, alive = late.plot(), late.to_dataset()["alive"]
    back = int(alive["stage"][~alive.sel(design=9)].max()) + 1
    out = int(alive["stage"][alive.sel(design=1)].max()) + 1
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert f"9 (leader, back at {back})" in legend and f"1 (out since {out})" in legend
    marks = [(line.get_marker(), x) for line in ax.lines for x in line.get_xdata()]
    assert ("^", back) in marks and ("x", out) in marks


def test_what_was_read_is_named_and_many_files_are_shortened():
    class Batch(dict):
        origins: dict

    batches = [Batch(batch) for batch in weeks(*[1] * 12)]
    for k, batch in enumerate(batches, 1):
        dates = np.full(40, f"2024-03-{k:02}", "datetime64[s]")
        batch.origins = {"demand": Origin((f"log/{k}.csv",), "Sold", None, dates, ("Id", "Lost"))}
    result = rs.select(shop(), batches, seed=0)
    text, files = words(result.summary()), "12 files (log/1.csv to 12.csv)"
    assert (
        f'Read demand: "Sold" in {files}, 480 observations, 2024-03-01 to 2024-03-12; '
        f'{40 * result.stages} of them used Not read columns of numbers in {files}: "Id" and "Lost"'
    ) in text
    assert "Read " not in rs.select(shop(), map(dict, batches), seed=0).summary()
