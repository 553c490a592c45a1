import numpy as np
import pytest
import xarray as xr
from scipy import stats

import rsstats as rs
from rsstats.validation.harness._verdicts import ERROR_RATE, Cell, Measured, with_verdicts


def table_of(*cells):
    return rs.validation.verdicts(with_verdicts(xr.Dataset(), "made up", cells, 0, {}))


def verdict(measured, sense="equal", target=1.0, margin=0.1):
    return table_of(Cell("it", "here", measured, sense, target, margin))["verdict"].item()


def test_a_proportion_has_the_published_clopper_pearson_interval():
    # Newcombe (1998), Statistics in Medicine 17, table II
    assert Measured.proportion(81, 263).interval() == pytest.approx((0.2527, 0.3676), abs=5e-5)


def test_no_hits_is_an_upper_limit_and_not_zero():
    assert Measured.proportion(0, 500).interval() == pytest.approx((0, 1 - 0.025 ** (1 / 500)))
    assert Measured.proportion(500, 500).interval() == pytest.approx((0.025 ** (1 / 500), 1))


def test_a_mean_has_students_interval():
    sample = np.random.default_rng(0).normal(size=12)
    expected = stats.ttest_1samp(sample, 0).confidence_interval(0.99)
    assert Measured.mean(sample).interval(0.01) == pytest.approx(tuple(expected))


def test_a_ratios_error_is_that_of_simulated_ratios():
    top, bottom, count = Measured(6.0, 0.03, 400), Measured(-2.0, 0.02, 300), 200_000
    rng = np.random.default_rng(0)
    simulated = rng.normal(6, 0.03, count) / rng.normal(-2, 0.02, count)
    ratio = top.divided_by(bottom)
    assert (ratio.estimate, ratio.replications) == (-3, 300)
    assert ratio.se == pytest.approx(simulated.std(), rel=4 / np.sqrt(2 * count))


@pytest.mark.parametrize(
    ("estimate", "sense", "expected"),
    [
        (1.0, "equal", "holds"),
        (1.09, "equal", "inconclusive"),
        (1.11, "equal", "inconclusive"),
        (1.2, "equal", "fails"),
        (0.8, "equal", "fails"),
        (5.0, "at least", "holds"),
        (0.9, "at least", "inconclusive"),
        (0.8, "at least", "fails"),
        (-5.0, "at most", "holds"),
        (1.1, "at most", "inconclusive"),
        (1.2, "at most", "fails"),
    ],
)
def test_the_whole_interval_must_be_inside_or_outside(estimate, sense, expected):
    assert verdict(Measured(estimate, 0.01, 1000), sense) == expected


@pytest.mark.parametrize(
    "measured",
    [
        Measured(1.0, 1e-6, 99),
        Measured(9.0, 1e-6, 99),
        Measured(np.nan, 0.01, 1000),
        Measured(1.0, np.nan, 1000),
        Measured.exact(np.nan),
        Measured.proportion(0, 0),
        Measured.mean([]),
        Measured.mean([1.0]),
    ],
)
@pytest.mark.parametrize("sense", ["equal", "at least", "at most"])
def test_too_little_to_go_on_is_inconclusive(measured, sense):
    assert verdict(measured, sense) == "inconclusive"


def test_an_exact_figure_needs_no_replications():
    assert [verdict(Measured.exact(value)) for value in (1.05, 1.15)] == ["holds", "fails"]


def test_intervals_widen_with_the_number_of_sampled_cells():
    sampled = Cell("it", "here", Measured(0.0, 1.0, 10**9), "equal", 0, 1)
    exact = Cell("it", "here", Measured.exact(0), "equal", 0, 1)
    table = table_of(*[sampled] * 20, *[exact] * 30)
    assert table["upper"][0] == pytest.approx(stats.norm.isf(ERROR_RATE / 40))
    assert table["replications"].tolist() == [10**9] * 20 + [0] * 30


def test_a_true_claim_on_its_very_edge_fails_no_more_often_than_stated():
    count, hits = 400, range(330, 370)
    verdicts = [verdict(Measured.proportion(k, count), "at least", 0.9, 0) for k in hits]
    assert (verdicts[0], verdicts[-1]) == ("fails", "inconclusive")
    most_failing = hits[verdicts.count("fails") - 1]
    assert stats.binom.cdf(most_failing, count, 0.9) <= ERROR_RATE / 2
    assert stats.binom.cdf(most_failing + 1, count, 0.9) > ERROR_RATE / 2


def test_verdicts_survive_a_file(tmp_path):
    cell = Cell("ω holds", "<é>", Measured.proportion(3, 200), "at most", 0.1, 0.02, "control")
    dataset = with_verdicts(xr.Dataset(), "made up", [cell], 7, {"stages": [1, 2]})
    rs.save_dataset(dataset, tmp_path / "check.nc")
    loaded = rs.validation.verdicts(rs.load_dataset(tmp_path / "check.nc"))
    assert loaded.to_dict() == rs.validation.verdicts(dataset).to_dict()
    assert loaded.loc[0, ["setting", "role", "estimate"]].tolist() == ["<é>", "control", 0.015]
