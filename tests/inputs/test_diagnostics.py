import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import rsstats as rs
from rsstats.inputs._profile import profile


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
        (rs.Weibull(), stats.weibull_min(0.8)),
        (rs.Beta(), stats.beta(2, 0.7)),
        (rs.Empirical(), stats.cauchy()),
    ],
    ids=lambda value: str(value).split(" object at ")[0],
)
@pytest.mark.slow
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
        (rs.LogNormal(), stats.weibull_min(3), "Weibull()"),
        (rs.Normal(), stats.beta(0.8, 0.6), "Beta()"),
        (rs.Poisson(), stats.binom(3, 0.7), "Categorical([0, 1, 2, 3])"),
    ],
    ids=lambda value: str(value).split(" object at ")[0],
)
@pytest.mark.slow
def test_a_poor_fit_names_a_better_family(family, truth, better):
    (finding,) = rs.diagnose(truth.rvs(400, random_state=0), family)
    assert finding.kind == "fit"
    assert f"{better} fits better" in finding.message and "Empirical()" in finding.message


def test_the_nile_has_a_level_shift():
    from statsmodels.datasets import nile

    findings = rs.diagnose(nile.load().data["volume"], rs.Normal())
    assert any("up to observation 28" in finding.message for finding in findings)  # the year 1898


@pytest.mark.slow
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


@pytest.mark.slow
def test_long_data_are_tested_in_full():
    from statsmodels.datasets import randhie

    visits = np.random.default_rng(0).permutation(randhie.load().data["mdvis"])
    assert kinds(visits, rs.NegativeBinomial()) == {"fit"}
    sound = stats.nbinom(5, 0.2).rvs((10, 20_000), random_state=0)
    alarms = sum(bool(kinds(sample, rs.NegativeBinomial())) for sample in sound)
    assert alarms <= stats.binom.isf(0.005, 10, 0.01)


@pytest.mark.slow
def test_allowing_for_dependence_does_not_hide_a_poor_fit():
    skewed = [
        stats.expon.isf(stats.norm.cdf(0.44 * autoregressive(k, 0.9, 1000))) for k in range(5)
    ]
    assert all("fit" in kinds(values, rs.Normal(), long_run=True) for values in skewed)
    sound = (autoregressive(seed, 0.8, 400) for seed in range(100))
    alarms = sum("fit" in kinds(each, rs.Normal(), level=0.1, long_run=True) for each in sound)
    assert alarms <= stats.binom.isf(0.001, 100, 0.1)


@pytest.mark.parametrize(
    ("family", "truth", "recorded"),
    [
        (rs.Gamma(), stats.gamma(3, scale=3), lambda x: np.maximum(x.round(), 1)),
        (rs.LogNormal(), stats.lognorm(0.6, scale=7), np.ceil),
        (rs.Exponential(), stats.expon(scale=5), np.floor),
        (rs.Exponential(), stats.expon(scale=5), lambda x: (x.round() / 60).round(4)),
        (rs.Normal(), stats.norm(50, 0.3), lambda x: x.round(1)),
    ],
    ids=["whole minutes", "rounded up", "rounded down", "minutes as hours", "one decimal"],
)
@pytest.mark.slow
def test_rounding_is_no_poor_fit(family, truth, recorded):
    samples = recorded(truth.rvs((6, 3000), random_state=0))
    alarms = sum("fit" in kinds(sample, family, level=0.05) for sample in samples)
    assert alarms <= stats.binom.isf(0.001, 6, 0.05)


@pytest.mark.slow
def test_rounding_excuses_neither_a_wrong_family_nor_a_coarse_grid():
    assert "fit" in kinds(np.ceil(stats.lognorm(0.8, scale=7).rvs(500, random_state=0)), rs.Gamma())
    assert "fit" in kinds(stats.norm(5, 0.6).rvs(500, random_state=0).round(), rs.Normal())


@pytest.mark.parametrize("long_run", [False, True])
@pytest.mark.parametrize("order", ["up", "down", "two files"])
def test_sorted_data_are_called_sorted(order, long_run):
    values = stats.expon.rvs(size=(2, 40), random_state=0)
    values = np.sort(values).ravel() if order == "two files" else np.sort(values.ravel())
    values = values[::-1] if order == "down" else values
    (finding,) = rs.diagnose(values, rs.Exponential(), long_run=long_run)
    assert finding.kind == "sorted" and "rs.compare" in finding.message
    assert "rsstats compare" in finding.message


def test_categories_in_groups_are_sorted_and_the_advice_works():
    inputs = {"size": rs.Categorical(["small", "medium", "large"])}
    model = rs.Model(lambda k, draw: k * (draw("size") == "small"), [0, 1], inputs)
    values = np.repeat(["large", "small", "medium"], 30)
    result = rs.select(model, [{"size": part} for part in np.split(values, 2)], seed=0)
    assert any("are sorted" in warning for warning in result.warnings)
    assert rs.compare(model, {"size": values}, seed=0).warnings == []


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([100, 500, 200], "mean 150 up to observation 100, then 470"),
        ([10_000, 50_000, 20_000], "mean 15000 up to observation 100, then 47000"),
        (["a", "c", "b"], "'c' is 0.0% of them up to observation 100, then 90.0%"),
    ],
)
def test_drift_in_categories_is_told_in_their_own_terms(values, expected):
    low, high, middle = values
    data = [low, middle] * 50 + ([high] * 5 + [middle] + [high] * 4) * 10
    family = rs.Categorical(values if isinstance(low, int) else sorted(values))
    assert any(expected in finding.message for finding in rs.diagnose(data, family))


@pytest.mark.parametrize("start", [500, 1e6, 1e9])
def test_durations_that_differ_only_by_rounding_error_do_not_hang(start):
    began = np.random.default_rng(0).uniform(0, start, 120)
    durations = (began + 7.3) - began
    fitted = rs.Gamma().fit(durations)
    assert fitted["shape"] * fitted["scale"] == pytest.approx(7.3)
    assert kinds(durations, rs.Gamma()) == kinds(durations, rs.LogNormal()) == set()
    assert "fit" in kinds(durations, rs.Exponential())


@pytest.mark.parametrize("family", [None, rs.Empirical()])
def test_data_with_no_family_are_tested_for_their_order_alone(family):
    rng = np.random.default_rng(0)
    two_humps = rng.standard_normal(6000) + 9 * rng.integers(2, size=6000)
    assert kinds(two_humps, family) == kinds([7.3] * 50, family) == set()
    assert kinds(np.sort(two_humps), family) == {"sorted"}
    assert "dependence" in kinds(autoregressive(0, 0.3, 6000), family)
    assert "drift" in kinds(two_humps + np.linspace(0, 2, 6000), family)


def test_a_category_drifts_wherever_it_comes_in_the_alphabet():
    rng = np.random.default_rng(0)
    shares = [0.4, 0.2, 0.4], [0.25, 0.5, 0.25]  # the mean of the codes stays the same
    values = np.concatenate([rng.choice(["a", "b", "c"], 3000, p=p) for p in shares])
    (drift,) = (finding for finding in rs.diagnose(values) if finding.kind == "drift")
    assert "'b' is" in drift.message


def test_each_paired_field_is_tested_and_named():
    rng = np.random.default_rng(0)
    stay = rng.gamma(3, size=6000)
    table = pd.DataFrame({"stay": stay, "energy": stay + np.linspace(0, 3, 6000)})
    table["plug"] = rng.choice(["left", "right"], 6000)
    (finding,) = rs.diagnose(table, long_run=True)
    assert finding.message.startswith("in the field 'energy', the data drift")
    (finding,) = rs.diagnose(table.sort_values("stay"), rs.Empirical(fields=("energy", "stay")))
    assert finding.message.startswith("in the field 'stay', the data are sorted")


@pytest.mark.slow
def test_false_alarms_among_fields_and_rare_values():
    rng = np.random.default_rng(0)
    tables = (
        pd.DataFrame({"x": rng.random(80), "kind": rng.choice(list("abcde"), 80)})
        for _ in range(100)
    )
    alarms = sum(bool(kinds(table, None, level=0.1)) for table in tables)
    assert alarms <= stats.binom.isf(0.001, 100, 0.1)
    claims = ((rng.random(6000) < 0.001) * rng.gamma(2, size=6000) for _ in range(400))
    assert sum(bool(kinds(each, None)) for each in claims) <= stats.binom.isf(0.001, 400, 0.01)


def test_drift_is_placed_at_a_date_only_if_the_dates_are_in_order():
    from statsmodels.datasets import nile

    data = nile.load().data
    years = pd.to_datetime(data["year"].astype(int).astype(str))

    def drift(dates):
        return rs.diagnose(data["volume"], dates=dates)[-1].message

    assert "up to 1898-01-01, then" in drift(years)
    assert "up to observation 28, then" in drift(years.sample(frac=1, random_state=0))
    for bad in years[1:], data["year"], ["soon"] * 100:
        with pytest.raises(rs.DataError, match="dates must"):
            drift(bad)


def test_a_profile_of_text_and_of_few_numbers():
    words = profile(["b", "a", "b"])
    assert (words.kind, words.commonest, words.families) == ("categories", {"b": 2, "a": 1}, None)
    few = profile([1, 2, 6]).as_json()
    assert (few["count"], few["kind"], few["mean"]) == (3, "whole numbers", 3)
    assert (few["sd"], few["quantiles"]["median"]) == (pytest.approx(7**0.5), 2)
    assert few["families"] is None


@pytest.mark.slow
def test_a_profile_lists_the_families_that_fit():
    levels = np.random.default_rng(0).permutation((np.arange(1000) + 0.5) / 1000)
    (only,) = profile(stats.weibull_min(2, scale=30).ppf(levels)).families
    assert only == ("Weibull()", pytest.approx({"shape": 2, "scale": 30}, rel=0.01))
    assert profile(levels + 9 * (levels > 0.5)).families == ()
