import html

import matplotlib.dates
import matplotlib.figure
import numpy as np
import pytest
from scipy import stats

import rsstats as rs
from rsstats.report._inputs import input_figures
from rsstats.report._means import estimates, mean_figures

pytestmark = pytest.mark.filterwarnings("error:a plot of")


def page_of(result, folder, **options):
    path = rs.report.write_selection_report(result, folder / "page.html", **options)
    return html.unescape(path.read_text(encoding="utf-8"))


@pytest.mark.slow
def test_the_decision_comes_first_and_no_warning_is_printed_twice(selection_report):
    page = selection_report.read_text(encoding="utf-8")
    order = ["<h1", "<img", ">Cross-check<", "What was read", "the data drift", "Guarantee."]
    assert [page.index(text) for text in order] == sorted(page.index(text) for text in order)
    assert page.count("the data drift") == 1 and "found nothing" not in page
    assert page.count("<img") == 6


@pytest.mark.slow
def test_a_clean_selection_states_its_choice_settings_and_versions(tmp_path):
    problem = rs.problems.quadratic()
    result = rs.select(problem.model, problem.batches(10, seed=0), runs=10, seed=12345)
    page = page_of(result, tmp_path)
    assert "<h1>Selected 2.0</h1>" in page and f"Selected 2.0 after {result.stages} stages" in page
    assert "with about 95% confidence" in page
    settings = page[page.index(">Settings<") :]
    assert [mark for mark in (*'[]{}"', "null", "true", "false") if mark in settings] == []
    for text in ("no warnings", "found nothing", "<dd>12345</dd>", f"numpy {np.__version__}"):
        assert text in page


def test_a_selection_with_no_data_yet_claims_nothing(tmp_path):
    selection = rs.Selection(rs.problems.quadratic().model, runs=10, seed=0)
    page = page_of(selection.result, tmp_path)
    assert "Nothing is claimed yet" in page
    assert "too few data" in page
    assert "<img" not in page
    with pytest.raises(rs.SettingError, match=r"pass its \.result"):
        page_of(selection, tmp_path)


@pytest.mark.slow
def test_a_model_without_inputs_has_no_section_on_data(tmp_path):
    model = rs.problems.linear([0, 1]).model
    page = page_of(rs.select(model, [{}] * 20, runs=40, seed=0), tmp_path)
    assert "Input data" not in page and "What was read" not in page
    assert "No cross-check was made: the model has no inputs" in page
    assert page.count("<img") == 3


def fit_plot(family, values):
    coded = family.checked_values(values, "the data")
    figures = input_figures("x", family, coded, len(coded), family.fit(values))
    for figure, ax in zip(figures, matplotlib.figure.Figure().subplots(2), strict=True):
        figure.draw(ax=ax)
    return [bar.get_height() for bar in ax.patches], *ax.lines[0].get_data()


def test_the_fit_plot_shows_observed_and_expected_counts():
    observed, places, expected = fit_plot(rs.Poisson(), [0, 1, 1, 2, 6])
    assert observed[:7] == [1, 2, 1, 0, 0, 0, 1]
    assert expected == pytest.approx(5 * stats.poisson.pmf(places, 2))
    observed, _, expected = fit_plot(rs.Categorical(["$a$", "b", "c"]), ["b", "$a$", "b"])
    assert observed == [1, 2, 0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("family", "values"),
    [
        (rs.Normal(), 1e9 + np.arange(30.0)),
        (rs.Normal(), [3.0] * 30),
        (rs.Exponential(), [2.0]),
        (rs.Bernoulli(), [0] * 30),
        (rs.LogNormal(), np.geomspace(1e-3, 1e6, 30)),
        (rs.NegativeBinomial(), np.arange(30) ** 5),
    ],
)
def test_every_observation_is_in_the_fit_plot(family, values):
    assert sum(fit_plot(family, values)[0]) == len(values)


def drawn(figure):
    ax = matplotlib.figure.Figure().subplots()
    figure.draw(ax=ax)
    return ax


def marks(ax):
    """The points of each group in the plot of means, by its legend."""
    return {group.get_label(): group.lines[0].get_xydata().tolist() for group in ax.containers}


def shop(inputs, demand):
    def profit(order, draw):
        return 5 * np.minimum(order, demand(draw)) - 2 * order

    return rs.Model(profit, [10, 22, 34], inputs, vectorized=True, design_name="trays", unit="$ $")


@pytest.fixture(scope="module")
def two_humps():
    """A normal fit chooses 22 trays, but three days in four are quiet and 10 is the best."""
    demand = np.random.default_rng(0).poisson([10, 10, 10, 40], (200, 4)).ravel()
    model = shop({"demand": rs.Normal()}, lambda draw: draw("demand"))
    return demand, rs.compare(model, {"demand": demand}, runs=10_000, seed=0)


@pytest.mark.slow
def test_a_refuted_choice_is_unmistakable(two_humps, tmp_path):
    _, result = two_humps
    page, summary = page_of(result, tmp_path), result.summary(result.cross_check())
    assert '<h1 class="bad">Do not rely on 22 trays: the cross-check refutes it</h1>' in page
    assert "10 trays is better by" in page
    assert "confidence" not in page[: page.index("Technical detail")]
    assert summary.startswith("REFUTED") and "Guarantee    Do not rely" in summary
    assert "No cross-check was made." in page_of(result, tmp_path, cross_check=False)


@pytest.mark.slow
def test_the_first_plot_has_every_design_on_all_the_data(two_humps):
    demand, result = two_humps
    means, differences = mean_figures(
        result.outcome, estimates(result.outcome, result.cross_check())
    )
    profits = np.array([5 * np.minimum(k, demand) - 2 * k for k in (10, 22, 34)])
    noise = 4 * profits.std(axis=1).max() / np.sqrt(result.cross_check().checks[0].runs)
    ax, true = drawn(means), profits.mean(axis=1)
    assert marks(ax) == {
        label: [[k, pytest.approx(true[k], abs=noise)]]
        for k, label in enumerate(["best on these data", "the choice", "others"])
    }
    assert r"\$ \$" in ax.get_ylabel() and "cross-check on all the data" in means.caption
    points = [line.get_xdata()[0] for line in drawn(differences).lines[:3]]
    assert points == pytest.approx(true - true[1], abs=noise)


@pytest.mark.slow
def test_a_choice_that_only_the_recorded_order_refutes_is_plotted_in_that_order():
    """The two parts sum to about 10, which drawing them apart does not show."""
    model = shop({"a": rs.Empirical(), "b": rs.Empirical()}, lambda draw: draw("a") + draw("b"))
    part, total = np.random.default_rng(0).normal([0, 10], [100, 1], (1000, 2)).T
    result = rs.compare(model, {"a": part, "b": total - part}, runs=20_000, seed=0)
    found = estimates(result.outcome, result.cross_check())
    assert result.best != 10 and "recorded order" in found.data
    assert found.mean == pytest.approx(
        [5 * np.minimum(k, total).mean() - 2 * k for k in (10, 22, 34)]
    )


def test_without_a_cross_check_early_means_are_marked():
    model = rs.problems.linear([0, 9.5, 10], noise=2).model
    result = rs.select(model, runs=40, seed=0)
    means, _ = mean_figures(result.outcome, estimates(result.outcome, None))
    first = float(result.to_dataset()["estimate"][0, 0])
    assert result.stages > 1 and marks(drawn(means))["from earlier stages"] == [[0, first]]
    assert "hollow mark" in means.caption


@pytest.mark.slow
@pytest.mark.parametrize(
    ("designs", "cost", "scale"),
    [
        (range(500), lambda k: (k - 200) ** 2 / 1e4 + 50, "linear"),
        ([f"plan {k}" for k in range(30)], lambda plan: 50 + int(plan[5:]), "linear"),
        (range(8), lambda k: 10.0 ** (k + 1), "log"),
        (range(8), lambda k: 10.0**k - 50, "symlog"),
    ],
)
def test_every_design_is_in_the_plot_of_means(designs, cost, scale):
    model = rs.Model(lambda k, draw: cost(k) + draw.rng.random(), designs, goal="min")
    outcome = rs.compare(model, runs=10, seed=0).outcome
    ax, _ = map(drawn, mean_figures(outcome, estimates(outcome, None)))
    shown = sorted(y for points in marks(ax).values() for _, y in points)
    assert shown == pytest.approx(sorted(cost(k) + 0.5 for k in designs), abs=0.5)
    low, high = ax.get_ylim()
    assert ax.get_yscale() == scale and low < shown[0] < shown[-1] < high


@pytest.mark.slow
def test_a_cross_check_must_be_the_results_own(two_humps, tmp_path):
    demand, result = two_humps
    other = rs.compare(result.model, {"demand": demand[:400]}, runs=10_000, seed=0)
    assert other.best == result.best
    with pytest.raises(rs.SettingError, match="from another result"):
        page_of(other, tmp_path, cross_check=result.cross_check())
    with pytest.raises(rs.SettingError, match="from another result"):
        other.summary(result.cross_check())
    with pytest.raises(rs.SettingError, match="must be True, False or"):
        page_of(result, tmp_path, cross_check="no")


def test_paired_fields_are_plotted_by_date_each_alone_and_together():
    kind = rs.Empirical(fields=("stay", "plug"))
    rows = kind.checked_values({"stay": [1, 2, 2, 4] * 5, "plug": ["$a$", "b", "b", "b"] * 5}, "")
    dates = np.datetime64("2024-03-01T00:00:00") + np.arange(20) * np.timedelta64(1, "D")
    figures = input_figures("visit", kind, rows, 16, {}, dates)
    stays, histogram, _, bars, pairs = map(drawn, figures)
    assert matplotlib.dates.num2date(stays.lines[0].get_xdata()[-1]).day == 20
    assert [bar.get_height() for bar in histogram.patches] == [4, 8, 0, 4]
    labels = [text.get_text() for text in bars.get_yticklabels()]
    assert (labels, [bar.get_width() for bar in bars.patches]) == (["b", r"\$a\$"], [12, 4])
    assert pairs.lines[0].get_xydata()[:2].round().tolist() == [[1, 1], [2, 0]]


@pytest.mark.slow
def test_a_cross_check_that_could_not_be_made_is_not_shown_as_made(tmp_path):
    model = shop({"demand": rs.Poisson()}, lambda draw: draw("demand"))
    page = page_of(rs.select(model, [{"demand": [20, 23, 25]}], seed=0), tmp_path)
    assert "<h1>No decision yet: the leader is 22 trays</h1>" in page
    assert "could not be made" in page and "compared again" not in page
