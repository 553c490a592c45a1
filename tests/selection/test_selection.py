import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rsstats as rs

PROBLEM = rs.problems.quadratic()
ALL = [rs.Anytime(), rs.SEIUMCB(), rs.SEIUMCB(drop_rate="optimal"), rs.SEIU()]


def run(procedure=None, stages=None, seed=0, model=PROBLEM.model, **options):
    batches = PROBLEM.batches(10, stages=stages, seed=seed)
    return rs.select(model, batches, procedure, runs=10, seed=seed, **options)


def variant(simulator, designs):
    return rs.Model(simulator, designs, {"xi": rs.Poisson()}, vectorized=True)


def test_the_default_is_anytime_and_no_batch_is_taken_past_the_stop():
    batches, counter = PROBLEM.batches(10, seed=0), itertools.count()
    result = rs.select(PROBLEM.model, (batch for batch, _ in zip(batches, counter, strict=False)))
    assert isinstance(result.procedure, rs.Anytime)
    assert next(counter) == result.stages


def test_an_unseeded_selection_can_be_repeated():
    batches = list(PROBLEM.batches(10, stages=5, seed=0))
    first = rs.select(PROBLEM.model, batches)
    assert (
        rs.select(PROBLEM.model, batches, seed=first.seed)
        .to_dataset()
        .identical(first.to_dataset())
    )


def test_intervals_are_in_the_outputs_own_sign():
    result = run(stages=8)
    costs = PROBLEM.means.values
    truth = [cost - np.delete(costs, k).min() for k, cost in enumerate(costs)]
    intervals = result.conf_int()
    assert ((intervals.lower <= truth) & (truth <= intervals.upper)).all()
    fallen = intervals.drop(result.survivors)
    assert len(fallen) and (fallen.lower == 0).all() and (fallen.upper > 0).all()
    assert result.epsilon == intervals.upper[result.best]


def test_seiu_stopped_early_gives_corollary_1s_epsilon():
    procedure = rs.SEIU(alpha=0.1, constants=PROBLEM.constants())
    result = run(procedure, stages=300)
    widths = procedure.band.half_width(PROBLEM, 10, 10, stage=300)
    assert (result.status, result.guarantee) == ("undecided", "heuristic")
    assert any("not sub-Gaussian" in warning for warning in result.warnings)
    normal = rs.problems.linear([1, 0], [1, 0])
    exact = rs.select(
        normal.model, normal.batches(10, seed=0), rs.SEIU(constants=normal.constants()), seed=0
    )
    assert (exact.best, exact.guarantee, exact.warnings) == (0, "exact", [])
    assert 2.0 in result.survivors
    assert result.epsilon == pytest.approx(
        widths.sel(design=result.best, other=result.survivors).max()
    )
    assert any("heuristic" in warning for warning in run(rs.SEIU(), stages=5).warnings)


@pytest.mark.parametrize("procedure", ALL, ids=str)
@pytest.mark.parametrize("shift", [0, 1e9])
@pytest.mark.slow
def test_identical_designs_tie(procedure, shift):
    model = variant(
        lambda name, draw: shift + np.sqrt(draw("xi")) * (name != "bad"), ["a", "bad", "b"]
    )
    result = run(procedure, model=model, max_stages=80)
    assert (result.status, result.survivors, result.stages) == ("undecided", ["a", "b"], 80)
    assert any("a, b gave identical outputs" in warning for warning in result.warnings)
    assert any("max_stages" in warning for warning in result.warnings)
    assert "tolerance" in result.plan().advice


@pytest.mark.parametrize("kind", [rs.Anytime, rs.SEIUMCB, rs.SEIU, rs.KN, rs.KNPlusPlus])
def test_a_tolerance_ends_a_tie(kind):
    result = run(kind(tolerance=0.1), model=variant(lambda name, draw: draw("xi"), ["a", "b"]))
    assert (result.status, result.survivors) == ("within_tolerance", ["a", "b"])


def test_an_endless_tie_ends_by_itself(monkeypatch):
    monkeypatch.setattr("rsstats.selection._select.ENDLESS_STAGES", 50)
    assert (
        rs.select(rs.Model(lambda design, draw: 1, [*"ab".upper().split(), "C"]), runs=1).stages
        == 50
    )


def test_a_constant_difference_is_decided_by_its_sign_with_a_warning():
    result = run(model=variant(lambda bonus, draw: draw("xi") + bonus, [0, 0.001]))
    assert (result.best, result.status, result.stages) == (0.001, "selected", 30)  # 100 ln 20 runs
    assert any("zero sample variance" in warning for warning in result.warnings)
    assert not run().warnings


def test_one_design_needs_no_data():
    result = run(model=variant(lambda design, draw: 1 / 0, ["only"]))
    assert (result.best, result.status, result.stages) == ("only", "selected", 0)
    assert "only one design" in result.summary()


@pytest.mark.parametrize("batches", [[], [{}], [{"xi": []}], [{"xi": [1, 2]}]], ids=str)
def test_too_little_data_is_undecided_and_can_be_shown(batches):
    result = rs.select(PROBLEM.model, batches)
    assert (result.status, len(result.survivors), result.epsilon) == ("undecided", 7, np.inf)
    assert "no design has been tested yet" in result.summary()
    assert np.isinf(result.conf_int().to_numpy()).all()
    assert result.to_dataset().sizes["stage"] == len(batches)
    assert result.plot().texts[0].get_text() == "no look yet"


@pytest.mark.parametrize(
    ("batches", "message"),
    [
        ([{"ix": [1]}], "stage 1 has data for 'ix'"),
        ([{"xi": [[1, 2]]}], "must be a 1-D array"),
        ([{"xi": 3}], "must be a 1-D array"),
        ([[1, 2]], "must map input names"),
        ({"xi": [1]}, "rs.compare"),
        ("sales.csv", "rs.read_batches"),
        (None, "batches are needed"),
    ],
)
def test_bad_batches_are_explained(batches, message):
    with pytest.raises(rs.RsstatsError, match=message):
        rs.select(PROBLEM.model, batches)


def test_a_value_from_a_file_is_placed_by_its_row(tmp_path):
    (tmp_path / "counts.csv").write_text("n\n1\n2\n3\n-4\n")
    batches = rs.read_batches(tmp_path / "counts.csv", {"xi": "n"}, batch_size=2)
    with pytest.raises(rs.DataError, match=r"counts.csv, row 5.*stage 2, input 'xi', position 1"):
        rs.select(PROBLEM.model, batches)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rs.Anytime(alpha=0), "alpha must lie"),
        (lambda: rs.SEIU(alpha=1), "alpha must lie"),
        (lambda: rs.SEIUMCB(alpha="0.1"), "alpha must be a finite number"),
        (lambda: rs.SEIUMCB(drop_rate=1), "drop_rate must be"),
        (lambda: rs.SEIUMCB(drop_rate="best"), "drop_rate must be"),
        (lambda: rs.Anytime(tolerance=-1), "tolerance must be greater than 0"),
        (lambda: rs.Anytime(tolerance=np.nan), "tolerance must be a finite"),
        (lambda: rs.KN(tolerance=0), "tolerance must be greater than 0"),
        (lambda: rs.KNPlusPlus(tolerance=1, n0=1), "n0 must be"),
        (lambda: rs.Procedure(rs.MCBBand), "needs an instance"),
        (lambda: rs.Selection(PROBLEM), "pass its .model"),
        (lambda: rs.Selection(PROBLEM.model, rs.Anytime), "must be one such as"),
        (lambda: rs.Selection(PROBLEM.model, runs=0), "runs must be more than 0"),
        (lambda: rs.Selection(PROBLEM.model, runs=10**10), "past the limit"),
        (lambda: rs.Selection(PROBLEM.model, seed=-1), "seed must be"),
    ],
)
def test_bad_settings_are_explained(make, message):
    with pytest.raises(rs.SettingError, match=message):
        make()


def test_a_failed_stage_leaves_the_last_good_state():
    broken = []

    def simulator(x, draw):
        if broken and x == 2.0:
            raise RuntimeError("licence server is down")
        return -((x - draw("xi")) ** 2)

    model = variant(simulator, PROBLEM.designs)
    selection = rs.Selection(model, rs.SEIUMCB(), runs=10, seed=0)
    for batch in PROBLEM.batches(10, stages=12, seed=0):
        broken.append(True)
        with pytest.raises(rs.SimulatorError):
            selection.update(batch)
        broken.clear()
        selection.update(batch)
    assert selection.result.to_dataset().identical(run(rs.SEIUMCB(), 12, model=model).to_dataset())


def test_a_result_does_not_change_and_a_done_selection_takes_no_more():
    selection, batches = (
        rs.Selection(PROBLEM.model, rs.SEIUMCB(), seed=0),
        PROBLEM.batches(40, seed=0),
    )
    selection.update(next(batches))
    early = selection.result
    while not selection.done:
        selection.update(next(batches))
    alone = rs.select(PROBLEM.model, PROBLEM.batches(40, stages=1, seed=0), rs.SEIUMCB(), seed=0)
    assert early.cov().identical(alone.cov())
    stages = selection.result.stages
    with pytest.warns(UserWarning, match="not used"):
        selection.update(next(batches))
    assert selection.result.stages == stages


def test_the_summary_keeps_labels_as_text():
    labels = ["<script>alert(1)</script>", "$x$\x1b[31m"]
    result = run(model=variant(lambda label, draw: draw("xi") * labels.index(label), labels))
    assert "&lt;script&gt;" in result.summary()._repr_html_()
    assert "<script>" not in result._repr_html_()
    assert "\x1b" not in result.summary()
    assert "fell at stage 3" in result.summary()
    result.plot().figure.canvas.draw()


def test_the_shares_are_those_of_theory():
    problem = rs.problems.linear([0.02, 0], [[2, 1], [0, 0]], noise=1)
    result = rs.compare(problem.model, next(problem.batches(5000, seed=0)), runs=5000, seed=0)
    assert result.shares().values == pytest.approx(np.array([4, 1, 2]) / 7, abs=0.03)


@pytest.mark.slow
def test_compare_covers_the_truth():
    problem, covered = rs.problems.linear([0.1, 0, 0], [[1, 0], [0, 1], [0.5, 0.5]]), []
    for seed in range(400):
        data = next(problem.batches(40, seed=seed))
        intervals = rs.compare(problem.model, data, runs=200, alpha=0.2, seed=seed).conf_int()
        truth = [0.1, -0.1, -0.1]
        covered.append(((intervals.lower <= truth) & (truth <= intervals.upper)).all())
    least, most = stats.binom.interval(0.999, 400, 0.8)
    assert least <= sum(covered) <= most + 400 * 0.05  # Hsu's intervals are slightly conservative


def test_compare_takes_a_table_and_refuses_constant_data():
    assert (
        2.0
        in rs.compare(
            PROBLEM.model, pd.DataFrame(next(PROBLEM.batches(200, seed=0))), seed=0
        ).survivors
    )
    with pytest.raises(rs.DataError, match="'xi' has 3 observation"):
        rs.compare(PROBLEM.model, {"xi": [2, 2, 2]})


def test_a_plan_points_at_the_input_that_matters():
    problem = rs.problems.linear([0.2, 0], [[0.2, 2], [0, 0]], noise=0.3)
    forecast = rs.plan(problem, data=10, runs=10)
    assert "'xi_2'" in forecast.advice
    assert forecast.with_double_data["xi_2"] == pytest.approx(forecast.stages / 2, rel=0.1)
    assert "the runs" in rs.plan(rs.problems.linear([0.2, 0], [0.1, 0]), data=10, runs=10).advice
    running = rs.select(problem.model, problem.batches(10, stages=20, seed=0), runs=10, seed=0)
    later = running.plan()
    assert later.low < later.stages < later.high
    assert running.plan(data=100).stages < later.stages / 3
