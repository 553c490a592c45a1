"""The cross-check's cost, seeds, refusals and outputs."""

import json

import numpy as np
import pytest

import rsstats as rs
from rsstats.selection.cross_check import _records, can_cross_check

DATA = {"x": np.random.default_rng(0).gamma(4, size=600)}


def loss(design, draw):
    return abs(draw("x") - design) + draw.rng.normal(size=draw.size)


def model_of(simulator=loss, designs=(3, 4), **options):
    return rs.Model(simulator, designs, {"x": rs.Gamma()}, goal="min", **options)


@pytest.mark.parametrize(("selection_runs", "budget"), [(50, 1000), (900, 1800)])
def test_the_budget_follows_the_selection_and_is_spent_once(selection_runs, budget):
    calls = []

    def counted(design, draw):
        calls.append(design)
        return draw("x") + draw.stream(design).normal(0, 50)

    result = rs.compare(model_of(counted), DATA, runs=selection_runs, seed=0)
    calls.clear()
    found = result.cross_check()
    made = sum(check.runs for check in found.checks)
    assert found.runs == budget and 0.9 * budget < made <= budget and len(calls) == 2 * made
    assert result.cross_check(progress=True) is found and len(calls) == 2 * made


def test_runs_stop_once_they_cannot_matter():
    found = rs.compare(model_of(designs=(4, 9), vectorized=True), DATA, seed=0).cross_check()
    assert found.runs == 40_000 and max(check.runs for check in found.checks) < 2000


def test_the_seed_decides_every_number_and_the_selections_streams_are_not_used():
    noises = []

    def recorded(design, draw):
        noises.extend(draw.rng.random(draw.size))
        return loss(design, draw)

    model = model_of(recorded, vectorized=True)
    result, again = (rs.compare(model, DATA, seed=5) for _ in range(2))
    used = set(noises)
    noises.clear()
    assert result.cross_check().as_json() == again.cross_check(seed=5).as_json()
    assert not used & set(noises)
    assert result.cross_check(seed=6).as_json()["checks"] != again.cross_check().as_json()["checks"]


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.slow
def test_workers_change_no_number(vectorized):
    def simulator(design, draw):
        return abs(draw("x") - design) + draw.rng.normal(size=draw.size)

    model = model_of(simulator, vectorized=vectorized)
    one, two = (rs.compare(model, DATA, runs=50, seed=0).cross_check(workers=n) for n in (1, 2))
    assert one.as_json() == two.as_json()


def own_variates(design, draw):
    return design * draw.parameters("x")["shape"]


@pytest.mark.parametrize(
    ("make", "why"),
    [
        (lambda: rs.Selection(model_of(None)).result, "no simulator"),
        (lambda: rs.compare(rs.Model(lambda k, draw: k, [1, 2])), "no inputs"),
        (lambda: rs.compare(model_of(designs=[1]), DATA), "only one design"),
        (lambda: rs.select(model_of(), []), "no data yet for the input 'x'"),
        (
            lambda: rs.select(rs.Model(loss, [1, 2], {"x": rs.Empirical()}), [{"x": [1, 2]}]),
            "no run has been made",
        ),
        (
            lambda: rs.compare(
                model_of(own_variates, gradient="central_differences"), DATA, runs=9
            ),
            "from draw.parameters",
        ),
    ],
)
def test_what_cannot_be_cross_checked_says_why(make, why):
    result = make()
    assert not can_cross_check(result.outcome)
    with pytest.raises(rs.SettingError, match=f"cannot be cross-checked: .*{why}"):
        result.cross_check()


def test_central_differences_are_no_obstacle_if_the_simulator_draws():
    model = model_of(designs=(4, 9), vectorized=True, gradient="central_differences")
    result = rs.compare(model, DATA, seed=0)
    assert can_cross_check(result.outcome) and result.cross_check().verdict == "confirmed"


@pytest.mark.parametrize("given", [{"runs": 100}, {"runs": [1]}, {"seed": -1}, {"workers": 0}])
def test_bad_arguments_are_named(given):
    with pytest.raises(rs.SettingError, match=f"{next(iter(given))} must be a whole number"):
        rs.compare(model_of(vectorized=True), DATA, seed=0).cross_check(**given)


@pytest.mark.slow
def test_a_simulator_that_fails_on_the_real_data_loses_nothing():
    model = rs.Model(lambda design, draw: design / draw("x"), [1, 2], {"x": rs.Normal()})
    result = rs.compare(model, {"x": np.arange(100) % 7}, runs=50, seed=0)
    found = result.cross_check()
    assert found.verdict == "open" and all(check.skipped for check in found.checks)
    assert "could not be made: the simulator raised ZeroDivisionError" in found.headline
    assert json.loads(json.dumps(found.as_json(), allow_nan=False))["checks"][0]["upper"] is None
    assert "ZeroDivisionError" in result.summary(found) and "skipped" in found.summary()


def test_a_record_too_large_for_memory_is_sampled(monkeypatch):
    monkeypatch.setattr(_records, "_MOST_SUMS", 7 * 250)  # 2 designs, 4 features and a count
    found = rs.compare(model_of(designs=(4, 9), vectorized=True), DATA, seed=0).cross_check()
    assert [check.observations["x"] for check in found.checks] == [250, 200, 200, 200, 600]
    assert found.verdict == "confirmed" and "at most 250 observations" in found.notes[0]


@pytest.mark.slow
def test_the_dataset_and_the_json_hold_the_findings(tmp_path):
    def by_name(design, draw):
        return loss(len(design), draw)

    model = model_of(by_name, ["four", "<b>eight</b>"], vectorized=True)
    found = rs.compare(model, {"x": DATA["x"][:80]}, alpha=0.1, seed=3).cross_check()
    rs.save_dataset(found.to_dataset(), tmp_path / "check.nc")
    dataset, plain = rs.load_dataset(tmp_path / "check.nc"), found.as_json()
    assert dataset.identical(found.to_dataset())
    assert (dataset.format, dataset.seed, dataset.choice) == ("rsstats.cross_check", 3, "four")
    assert json.loads(dataset.settings)["alpha"] == plain["alpha"] == 0.1
    assert dataset.attrs["verdict"] == plain["verdict"] == "confirmed"
    assert dataset.means.sel(check="all the data").values.tolist() == plain["checks"][0]["means"]
    assert dataset.best.values.tolist() == ["four", "", "", "", "four"]
    assert [check["best"] for check in plain["checks"]] == ["four", None, None, None, "four"]
