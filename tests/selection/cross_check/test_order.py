"""The checks that rest on the order of the record: the thirds, and the trace-driven one."""

import numpy as np
import pytest

import rsstats as rs
from rsstats.inputs._origins import Origin


class Read(dict):
    """A batch with the rows and dates that a file would give it."""

    def __init__(self, **inputs):
        super().__init__({name: values for name, (values, _, _) in inputs.items()})
        self.origins = {
            name: Origin(("log.csv",), name, rows, None if days is None else day(days))
            for name, (_, rows, days) in inputs.items()
        }


def day(numbers):
    return (np.datetime64("2024-01-01") + numbers).astype("datetime64[s]")


def model_of(simulator, *names, vectorized=True):
    return rs.Model(simulator, [0, 1], dict.fromkeys(names, rs.Empirical()), vectorized=vectorized)


def scaled(design, draw):
    return design * draw("x")


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


def test_dated_thirds_cover_the_same_days_whatever_the_order_of_the_rows(chosen):
    days = np.random.default_rng(0).permutation(120)
    busy = np.repeat(np.arange(120), np.repeat([1, 2, 5], 40))
    batch = Read(x=(days + noise(120), None, days), y=(noise(320), None, busy))
    model = model_of(lambda design, draw: design * draw("x") + draw("y"), "x", "y")
    whole, *thirds, _ = chosen(model, batch, 1).cross_check().checks
    assert (whole.first, whole.last) == ("2024-01-01", "2024-04-29")
    assert [(each.first, each.last, each.observations) for each in thirds] == [
        ("2024-01-01", "2024-02-09", {"x": 40, "y": 40}),
        ("2024-02-10", "2024-03-20", {"x": 40, "y": 80}),
        ("2024-03-21", "2024-04-29", {"x": 40, "y": 200}),
    ]
    leads = [each.means[1] - each.means[0] for each in thirds]
    assert leads == pytest.approx([19.5, 59.5, 99.5], abs=0.5)


def test_sorted_data_have_no_order_unless_they_are_dated(chosen):
    order = np.argsort(values := 1 + noise(300))
    found = chosen(model_of(scaled, "x"), {"x": values[order]}, 1).cross_check()
    assert found.verdict == "confirmed" and not found.changed_over_time
    assert all("sorted by value" in check.skipped for check in found.checks[1:])
    assert [note[:48] for note in found.notes] == [
        "skipped the thirds and the trace-driven check: t"
    ]
    dated = chosen(model_of(scaled, "x"), Read(x=(values[order], None, order)), 1).cross_check()
    assert [check.verdict for check in dated.checks] == ["confirmed"] * 5


def test_too_few_data_skip_a_check_and_say_how_many_it_needs(chosen):
    model = model_of(lambda design, draw: design * sum(draw("x") for _ in range(3)), "x")
    whole, third, *_, traced = chosen(model, {"x": 1 + noise(89)}, 1).cross_check().checks
    assert whole.verdict == "confirmed" and np.isnan(third.shortfall) and third.runs == 0
    assert third.skipped == "it takes 30 observations of 'x' in each third, and the record has 89"
    assert traced.skipped == "30 trials would need about 90 observations of 'x', and there are 89"
    assert chosen(model, {"x": noise(90)}, 1).cross_check().checks[-1].runs == 30
    found = chosen(model, {"x": noise(29)}, 1).cross_check()
    assert found.verdict == "open" and "could not be made: it takes 30" in found.headline


@pytest.mark.parametrize("vectorized", [True, False])
def test_dependence_within_a_run_refutes_what_independent_draws_confirm(chosen, vectorized):
    def product(design, draw):
        return design * (draw("x") * draw("x") - 0.5)

    twice = np.repeat(noise(300), 2)  # the product has the mean 1 in order, and 0 at random
    found = chosen(model_of(product, "x", vectorized=vectorized), {"x": twice}, 0).cross_check()
    whole, traced = found.checks[0], found.checks[-1]
    assert (whole.verdict, found.verdict) == ("confirmed", "refuted")
    assert traced.shortfall == pytest.approx(np.mean(twice**2) - 0.5)
    assert "in their recorded order, 1 is better" in found.headline


def test_a_disagreement_that_does_not_change_the_verdict_is_noted(chosen):
    twice = np.repeat(np.tile([1.0, -1.0, 2.0, -2.0], 75), 2)  # the products in order average 2.5

    def checked(price, design):
        model = model_of(lambda design, draw: design * (draw("x") * draw("x") - price), "x")
        return chosen(model, {"x": twice}, design).cross_check()

    narrowly = checked(2.45, 0)
    assert narrowly.verdict == "confirmed"
    assert "though not surely, 1 is better by 0.05 " in narrowly.notes[0]
    opposed = checked(1, 1)
    assert opposed.verdict == "refuted" and "recorded order the data confirm" in opposed.notes[0]


def test_a_blank_cell_does_not_put_two_columns_out_of_step(chosen):
    values, rows = noise(400), np.arange(400)
    kept = ~np.isin(rows, [2, 150])
    batch = Read(x=(values, rows, None), y=(values[kept], rows[kept], None))
    model = model_of(lambda design, draw: design * (draw("x") * draw("y") - 0.5), "x", "y")
    traced = chosen(model, batch, 0).cross_check().checks[-1]
    assert traced.verdict == "refuted" and traced.runs == 400
    assert traced.shortfall == pytest.approx(np.mean(values**2) - 0.5, abs=0.03)


def test_capped_trials_cover_the_whole_record_and_every_weekday(chosen):
    model = model_of(scaled, "x", vectorized=False)
    trials = chosen(model, {"x": noise(7000)}, 1).cross_check().checks[-1].runs
    assert trials < 400
    days = np.arange(7 * trials)  # evenly spaced trials would all fall on one weekday
    for values in (days / len(days), (days % 7 == 0) * 3.5):
        traced = chosen(model, {"x": values + 0.01 * noise(len(days))}, 1).cross_check().checks[-1]
        assert abs(traced.means[1] - 0.5) < 3 * values.std() / np.sqrt(traced.runs)


@pytest.mark.parametrize("vectorized", [True, False])
def test_no_two_trials_share_an_observation_when_the_draws_vary(chosen, vectorized):
    calls = []

    def until_stop(design, draw):
        """The record holds a stretch with no stop that is longer than any that resampling makes."""
        going, numbers = True, []
        while np.any(going):
            row = draw("row")
            going = going & ~np.asarray(row.stop)
            numbers.append(np.atleast_1d(row.place))
        calls.append(np.array(numbers))
        return design * (row.stop + draw.rng.random(draw.size))

    stops = np.random.default_rng(0).random(6000) < 0.7
    stops[1000:1060] = False
    places = np.random.default_rng(1).permutation(6000)
    inputs = {"row": rs.Empirical(fields=("stop", "place"))}
    model = rs.Model(until_stop, [0, 1], inputs, vectorized=vectorized)
    batch = {"row": {"stop": stops, "place": places}}
    traced = chosen(model, batch, 1).cross_check().checks[-1]
    last = calls[-1:] if vectorized else calls[-2 * traced.runs :: 2]
    stretches = [np.argsort(places)[run] for call in last for run in call.T]
    assert len(stretches) == traced.runs >= 30
    assert all((np.diff(stretch) == 1).all() for stretch in stretches)
    read = np.concatenate(stretches)
    assert (np.diff(read) > 0).all() and read[-1] > 5500
    assert traced.observations == {"row": len(read)}


@pytest.mark.slow
def test_independent_draws_alone_cannot_confirm_where_inputs_are_correlated():
    def cost(hours, draw):  # so many draws that there are too few data for a trace
        return (hours - sum(draw("a") + draw("b") for _ in range(20)) / 20) ** 2

    model = rs.Model(cost, [2, 9], dict.fromkeys("ab", rs.Empirical()), goal="min", vectorized=True)
    a, b = np.random.default_rng(0).exponential(size=(2, 300))
    apart, together = (
        rs.compare(model, {"a": a, "b": other}, seed=0).cross_check() for other in (b, a + b / 9)
    )
    assert (apart.verdict, together.verdict) == ("confirmed", "open")
    assert "correlated inputs are drawn apart" in together.headline


@pytest.mark.slow
@pytest.mark.parametrize(("blank", "extra", "verdict"), [(0.3, 0, "refuted"), (0, 1, "open")])
def test_correlated_inputs_are_traced_on_the_rows_that_they_share(blank, extra, verdict):
    def cost(hours, draw):
        for _ in range(extra):  # the two then fall out of step
            draw("a")
        work = draw("a") + draw("b")
        return hours + 4 * np.maximum(work - hours, 0)

    rng, rows = np.random.default_rng(0), np.arange(2000)
    a, kept = rng.normal(10, 6, 2000), rng.random(2000) >= blank
    b = rng.normal(20 - a, 0.5)  # so 20 hours nearly always do
    data = Read(a=(a, rows, None), b=(b[kept], rows[kept], None))
    model = rs.Model(
        cost, [20, 26], dict.fromkeys("ab", rs.Empirical()), goal="min", vectorized=True
    )
    result = rs.compare(model, data, runs=3000, tolerance=0.5, seed=1)
    assert (result.best, result.cross_check().verdict) == (26, verdict)
