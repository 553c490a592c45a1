"""The plots of the covariance, normality, coverage and tightness checks."""

import functools

import numpy as np
import pytest
from matplotlib.figure import Figure

import rsstats as rs
from rsstats.validation._claims import CLAIMS

pytestmark = pytest.mark.filterwarnings("error")


@functools.cache
def checked(name):
    problem = rs.problems.linear([1, 0.5, 0], [1, -1, 0])
    problem.name = r"_a $\bad$ name"
    options = {"bands": rs.MCBBand(alpha=0.1)} if name == "coverage" else {}
    check = getattr(rs.validation, f"check_{name}")
    return check(problem, stages=[3, 6], schedules=["equal"], replications=200, **options)


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["covariance", "normality", "coverage", "tightness"])
def test_every_figure_of_the_report_draws_with_a_users_label(name):
    figures = CLAIMS[name].figures(checked(name))
    assert 2 <= len(figures) <= 6
    for figure in figures:
        ax = Figure(figsize=(6.4, 4.2)).subplots()
        assert figure.draw(ax=ax) is ax
        ax.figure.draw_without_rendering()
        assert ax.has_data() and ax.get_xlabel() and ax.get_title("left") and figure.caption


def test_the_weights_drawn_are_those_measured(ax):
    data = checked("covariance")
    drawn = [each[0].get_ydata() for each in rs.plots.plot_weights(data, ax).containers]
    np.testing.assert_allclose(np.array(drawn, dtype=float), data.curve_weight[:, 0])


def test_the_qq_plot_takes_the_stage_asked_for(ax):
    data = checked("normality")
    line = rs.plots.plot_qq(data, ax, stage=3).lines[-1]
    np.testing.assert_allclose(line.get_ydata(), data["quantile"][0, 0, -1, 0])


def test_the_zip_plot_puts_its_misses_on_top(ax):
    data = checked("coverage")
    drawn = rs.plots.plot_zip(data, ax, band=data.band.values[1])
    covers, misses = (np.array(each.get_segments()) for each in drawn.collections)
    assert len(covers) + len(misses) == 100
    assert (covers[:, 0, 0] <= 0).all() and (covers[:, 1, 0] >= 0).all()
    assert (misses[:, 0, 0] * misses[:, 1, 0] > 0).all()
    assert misses[:, 0, 1].min() > covers[:, 0, 1].max()


def test_a_tail_with_no_hits_is_drawn_at_its_upper_limit(ax):
    drawn = rs.plots.plot_tightness(checked("tightness"), ax)
    limits = next(line for line in drawn.lines if line.get_marker() == "v")
    np.testing.assert_allclose(limits.get_ydata(), 1 - 0.025 ** (1 / 200))
    assert limits.get_xdata()[-1] == 60


def test_wrong_datasets_and_labels_are_named(ax):
    with pytest.raises(rs.SettingError, match=r"needs the dataset of rs\.validation\.check_cover"):
        rs.plots.plot_zip(checked("tightness"), ax)
    with pytest.raises(rs.SettingError, match="did you mean 'all looks'"):
        rs.plots.plot_coverage(checked("coverage"), ax, scope="all look")
