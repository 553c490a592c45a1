import html

import matplotlib.figure
import numpy as np
import pytest
from scipy import stats

import rsstats as rs
from rsstats.report._inputs import input_figures

pytestmark = pytest.mark.filterwarnings("error:a plot of")


def page_of(result, folder):
    path = rs.report.write_selection_report(result, folder / "page.html")
    return html.unescape(path.read_text(encoding="utf-8"))


@pytest.mark.slow
def test_warnings_come_before_the_guarantee_and_again_beside_the_data(selection_report):
    page = selection_report.read_text(encoding="utf-8")
    first, last = page.index("the data drift"), page.rindex("the data drift")
    assert first < page.index("Guarantee.") < page.index("Input data") < last
    assert "found nothing" not in page
    assert page.count("<img") == 4


@pytest.mark.slow
def test_a_clean_selection_states_its_choice_settings_and_versions(tmp_path):
    problem = rs.problems.quadratic()
    result = rs.select(problem.model, problem.batches(10, seed=0), runs=10, seed=12345)
    page = page_of(result, tmp_path)
    assert f"<h1>Selected 2.0 after {result.stages} stages.</h1>" in page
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


def test_a_model_without_inputs_has_no_section_on_data(tmp_path):
    model = rs.problems.linear([0, 1]).model
    page = page_of(rs.select(model, [{}] * 20, runs=40, seed=0), tmp_path)
    assert "Input data" not in page
    assert page.count("<img") == 1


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
