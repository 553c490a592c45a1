import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import rsstats as rs


def kinds(values, family, **options):
    return {finding.kind for finding in rs.diagnose(values, family, **options)}


def autoregressive(seed, rho, size):
    return signal.lfilter([1], [1, -rho], np.random.default_rng(seed).standard_normal(size))


@pytest.mark.parametrize(
    ("family", "truth"),
    [
        (rs.Poisson(), stats.poisson(0.5)),
        (rs.NegativeBinomial(), stats.nbinom(5, 0.2)),
        (rs.Gamma(), stats.gamma(2)),
        (rs.Bernoulli(), stats.bernoulli(0.05)),
    ],
    ids=lambda value: str(value).split(" object at ")[0],
)
def test_false_alarms_stay_at_their_level(family, truth):
    samples = truth.rvs((150, 60), random_state=0)
    alarms = sum(bool(kinds(sample, family, level=0.1)) for sample in samples)
    assert alarms <= stats.binom.isf(0.001, 150, 0.1)


def test_dependence_is_found_unless_it_is_allowed_for():
    values = autoregressive(0, 0.6, 400)
    assert "dependence" in kinds(values, rs.Normal())
    assert kinds(values, rs.Normal(), long_run=True) == set()


@pytest.mark.parametrize("long_run", [False, True])
def test_drift_is_found(long_run):
    values = autoregressive(0, 0, 600) + np.linspace(0, 2, 600)
    assert "drift" in kinds(values, rs.Normal(), long_run=long_run)


@pytest.mark.parametrize(
    ("family", "truth", "better"),
    [
        (rs.Poisson(), stats.nbinom(5, 0.2), "NegativeBinomial()"),
        (rs.Exponential(), stats.gamma(4), "Gamma()"),
        (rs.Normal(), stats.lognorm(0.8), "LogNormal()"),
        (rs.Poisson(), stats.binom(3, 0.7), "Categorical([0, 1, 2, 3])"),
    ],
    ids=lambda value: str(value).split(" object at ")[0],
)
def test_a_poor_fit_names_a_better_family(family, truth, better):
    (finding,) = rs.diagnose(truth.rvs(400, random_state=0), family)
    assert finding.kind == "fit"
    assert f"{better} fits better" in finding.message


def test_the_nile_has_a_level_shift():
    from statsmodels.datasets import nile

    findings = rs.diagnose(nile.load().data["volume"], rs.Normal())
    assert any("up to observation 28" in finding.message for finding in findings)  # the year 1898


def test_the_real_data_sets_are_flagged(real_data):
    rentals = pd.read_csv(real_data / "bike_day.csv")["cnt"]
    assert {"drift", "dependence"} <= kinds(rentals, rs.NegativeBinomial())
    assert "drift" in kinds(rentals, rs.NegativeBinomial(), long_run=True)
    weekly = rs.diagnose(pd.read_csv(real_data / "yaz.csv")["steak"], rs.NegativeBinomial())
    assert any("at lag 7" in finding.message for finding in weekly)
    steak = rs.diagnose(pd.read_csv(real_data / "yaz_mon_thu.csv")["steak"], rs.Poisson())
    assert any("NegativeBinomial() fits better" in finding.message for finding in steak)


def test_findings_reach_the_warnings_and_the_summary():
    values = 5 + autoregressive(1, 0.8, 300)
    result = rs.select(
        rs.problems.linear([1, 0], [1, 0]).model, [{"xi_1": row} for row in values.reshape(30, 10)]
    )
    assert any("serial dependence" in warning for warning in result.warnings)
    assert "break the method's assumptions" in " ".join(result.summary().splitlines()[:2])


def test_long_data_are_tested_in_full():
    from statsmodels.datasets import randhie

    visits = np.random.default_rng(0).permutation(randhie.load().data["mdvis"])
    assert kinds(visits, rs.NegativeBinomial()) == {"fit"}
    sound = stats.nbinom(5, 0.2).rvs((10, 20_000), random_state=0)
    alarms = sum(bool(kinds(sample, rs.NegativeBinomial())) for sample in sound)
    assert alarms <= stats.binom.isf(0.005, 10, 0.01)
