"""The warning about inputs that were observed together and are drawn apart."""

import numpy as np
import pytest
from scipy import signal, stats

import rsstats as rs
from rsstats.inputs._correlation import KeyedInput, correlations
from rsstats.inputs._origins import Origin
from rsstats.inputs._series import Series
from rsstats.selection._batch import CheckedBatch
from rsstats.selection._diagnoses import diagnoses

EMPIRICAL = rs.Empirical()


def correlated(rho, size, seed=0):
    x, noise = np.random.default_rng(seed).standard_normal((2, size))
    return x, rho * x + np.sqrt(1 - rho**2) * noise


def warned(columns, origins=()):
    batch = CheckedBatch(map(np.asarray, columns.values()), origins)
    found = diagnoses(dict.fromkeys(columns, EMPIRICAL), [batch], False)
    return [sentence for sentence in found if sentence.startswith("inputs ")]


def test_a_selection_names_paired_fields_as_the_remedy():
    pick, pack = correlated(0.85, 600)
    inputs = {"pick": rs.Normal(), "pack": rs.Normal()}
    model = rs.Model(lambda k, draw: k * (draw("pick") + draw("pack")), [1, 2], inputs)
    parts = zip(np.split(pick, 3), np.split(pack, 3), strict=True)
    result = rs.select(model, [{"pick": a, "pack": b} for a, b in parts], runs=10, seed=0)
    (warning,) = (each for each in result.warnings if each.startswith("inputs 'pick' and 'pack': "))
    assert "Empirical(fields=('pick', 'pack'))" in warning and "600 pairs" in warning
    assert f"rank correlation {stats.spearmanr(pick, pack).statistic:.2f}" in warning


def test_values_are_joined_by_their_rows():
    x, y = correlated(-0.8, 300)
    rows = np.arange(300)

    def origins(left, right):
        return Origin(("a.csv",), "x", left), Origin(("a.csv",), "y", right)

    gaps = {"x": x[1:], "y": y[:-1]}  # of equal length, and out of step
    assert warned(gaps) == []
    assert "298 pairs" in warned(gaps, origins(rows[1:], rows[:-1]))[0]
    assert warned({"x": x, "y": y}, origins(rows, rows + 300)) == []  # two files
    assert warned({"x": x, "y": y[:-1]}) == []


def test_a_small_correlation_does_not_matter():
    assert warned(dict(zip("xy", correlated(0.1, 50_000), strict=True))) == []


def test_sorting_or_drift_hides_no_correlation_and_sorting_both_makes_none():
    x, y = correlated(0.6, 300)
    order, trend = np.argsort(x), np.linspace(0, 4, 300)
    assert warned({"x": x[order], "y": y[order]})
    assert warned({"x": x + trend, "y": y + trend})
    assert warned({"x": np.sort(x), "y": np.sort(y)}) == []


def test_linked_inputs_get_one_warning_with_names_that_work():
    x, y = correlated(0.8, 300)
    size = np.where(x > 0, "large", "small")
    other = np.random.default_rng(1).random(300)
    (warning,) = warned({"lead time": x, "other": other, "2nd": y, "size": size})
    assert "Empirical(fields=('lead_time', 'field_2', 'size'))" in warning


def test_two_inputs_with_the_same_data():
    x, _ = correlated(0, 100)
    (warning,) = warned({"monday": x, "tuesday": x})
    assert "the same data" in warning and "fields" not in warning


UNRELATED = {
    "independent": lambda noise: noise,
    "dependent": lambda noise: signal.lfilter([1], [1, -0.9], noise),
    "alternating": lambda noise: signal.lfilter([1], [1, 0.8], noise),
    "random walks": lambda noise: noise.cumsum(axis=1),
    "common trend": lambda noise: noise + np.linspace(0, 4, noise.shape[1]),
    "common shift": lambda noise: noise + 3 * (np.arange(noise.shape[1]) > noise.shape[1] / 2),
    "rare values": lambda noise: 1.0 * (noise > 1.8),
}


def false_alarms(kind, size, inputs, samples, level=0.01):
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(samples):
        columns = enumerate(UNRELATED[kind](rng.standard_normal((inputs, size))))
        keyed = {str(k): KeyedInput([Series(each)], np.arange(size)) for k, each in columns}
        alarms += bool(correlations(keyed, level))
    return alarms


@pytest.mark.slow
@pytest.mark.parametrize("kind", UNRELATED)
def test_false_alarms_stay_at_their_level(kind):
    assert false_alarms(kind, 80, 3, 400) <= stats.binom.isf(0.001, 400, 0.01)
