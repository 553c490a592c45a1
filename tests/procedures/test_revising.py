"""`revise=True`: every design keeps running, and each look starts afresh."""

import itertools
import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import rsstats as rs

LEVELS = [0.0, 1.0, 2.0, 3.0]


def closeness(level, draw):
    return -((level - draw("x")) ** 2)


MODEL = rs.Model(closeness, LEVELS, {"x": rs.Normal()}, vectorized=True)
QUADRATIC = rs.problems.quadratic()


def stepped(before=8, after=72):
    """The best level is 0 at first. Over all the data, whose mean is 2.07, it is 2."""
    rng = np.random.default_rng(0)
    return [{"x": rng.normal(mean, 0.5, 10)} for mean in [0] * before + [2.3] * after]


@pytest.fixture(scope="module")
def revised():
    return rs.select(MODEL, stepped(), rs.Anytime(revise=True), runs=20, seed=0)


class Narrow(rs.Band):
    """So narrow that designs come and go."""

    gradients = False

    def widths(self, estimate):
        runs = np.maximum(estimate.evidence.runs, 1)
        return 0.6 / np.sqrt(runs[:, None, None]) * np.ones_like(estimate.sd)


def narrow(**options):
    return rs.Procedure(Narrow(rs.MovingAverage(0), warm_up=4), revise=True, **options)


def spell_starts(alive):
    """By design: the stage after the last one at which it survived, or 0 if it survives now."""
    return [0 if c[-1] else max(np.flatnonzero(c), default=-1) + 2 for c in np.transpose(alive)]


@pytest.mark.slow
@pytest.mark.parametrize("goal", ["max", "min"])
def test_it_agrees_with_a_plain_loop(goal):
    outputs, sign = {k: [] for k in range(4)}, 1 if goal == "max" else -1
    rng = np.random.default_rng(1)
    model = rs.Model(None, range(4), goal=goal)
    selection = rs.Selection(model, narrow(tolerance=0.05), runs=[2, 2, 0], seed=0)
    alive, status, leader, history = np.ones(4, dtype=bool), "undecided", None, []
    for stage in range(1, 151):
        asked = selection.ask({})
        assert len(asked) == (0 if stage % 3 == 0 else 8)
        if len(asked):
            values = 0.04 * asked.design.to_numpy() + rng.normal(size=8)
            selection.tell(dict(zip(asked.run, sign * values, strict=True)))
            for design, value in zip(asked.design, values, strict=True):
                outputs[design].append(value)
        means, runs = np.mean(list(outputs.values()), axis=1), len(outputs[0])
        if len(asked) and runs >= 4:
            width, leader = 0.6 / np.sqrt(runs), means.argmax()
            alive = means + width >= means.max()
            rivals = [means[k] for k in np.flatnonzero(alive) if k != leader]
            epsilon = max(rivals) + width - means.max() if rivals else 0
            status = "within_tolerance" if epsilon <= 0.05 else "undecided"
            status = status if rivals else "selected"
        result = selection.result
        history.append((status, alive))
        assert (result.status, result.survivors) == (status, np.flatnonzero(alive).tolist())
        assert not selection.done and result.runs == 4 * runs
        assert result.outcome.table().fell.tolist() == spell_starts([a for _, a in history])
        if leader is not None:
            assert (result.best, result.epsilon) == (leader, pytest.approx(epsilon))
            hope = [max(means[k] + width - np.delete(means, k).max(), 0) for k in range(4)]
            np.testing.assert_allclose(
                sign * result.conf_int()["upper" if goal == "max" else "lower"], hope, atol=1e-12
            )
            assert result.guarantee == "heuristic" and not result.outcome.overruled

    statuses, alive = map(np.array, zip(*history, strict=True))
    assert set(statuses) == {"undecided", "selected", "within_tolerance"}
    assert np.array_equal(result.to_dataset().alive, alive)
    back = {t + 1: np.flatnonzero(alive[t] & ~alive[t - 1]).tolist() for t in range(1, 150)}
    changes = {stage: each.tolist() for stage, each in result.outcome.changes_of_mind.items()}
    assert changes == {stage: each for stage, each in back.items() if each} and len(changes) > 2


def test_it_recovers_from_a_step_that_misleads_a_final_elimination(revised):
    final = rs.select(MODEL, stepped(), rs.Anytime(), runs=20, seed=0)
    assert (final.best, final.status) == (0, "selected") and final.stages <= 8
    assert (revised.best, revised.status, revised.stages) == (2, "selected", 80)
    assert revised.runs == 4 * 20 * 80 and revised.guarantee == "asymptotic"
    assert any(2 in back for back in revised.outcome.changes_of_mind.values())
    assert final.outcome.changes_of_mind == {}


def test_the_result_covers_every_design_as_it_now_stands(revised):
    data = np.concatenate([batch["x"] for batch in stepped()])
    trace, (means, errors, stages) = revised.to_dataset(), revised.outcome.means()
    plug_in = np.array([-np.mean((level - data) ** 2) for level in LEVELS])
    assert stages.tolist() == [80] * 4 and (np.abs(means - plug_in) < errors).all()
    np.testing.assert_allclose(errors**2, np.diag(revised.cov().total))
    assert trace.estimate.notnull().all()
    assert trace.eliminated_at.values.tolist() == spell_starts(trace.alive.values)
    assert np.array_equal(revised.conf_int().lower, trace.lower[-1])
    assert revised.shares().sum() == pytest.approx(1) and revised.epsilon == 0


@pytest.mark.parametrize("kind", [rs.Anytime, rs.SEIUMCB, rs.SEIU])
def test_the_band_stays_that_of_all_the_designs(kind):
    """It is the band of a procedure that has dropped nothing, whatever has fallen."""

    class Patient(kind):
        def decide(self, state, standing):
            decision = super().decide(state, standing)
            decision.survivors = decision.status = None
            return decision

    batches = list(QUADRATIC.batches(200, stages=12, seed=0))
    revising, patient = (
        rs.select(QUADRATIC.model, batches, each, runs=200, seed=0).to_dataset()
        for each in (kind(revise=True), Patient())
    )
    assert not revising.alive[-2].all() and patient.alive.all()
    assert revising.lower.equals(patient.lower) and revising.upper.equals(patient.upper)


@pytest.mark.parametrize("procedure", [rs.Anytime(revise=True), rs.SEIUMCB(revise=True)], ids=repr)
def test_a_saved_one_resumes_exactly(procedure, tmp_path):
    batches, path = stepped(4, 12), tmp_path / "s.rss"
    batches[4] = {}  # with no runs either, so it is no look
    runs = [20] * 4 + [0] + [20] * 11
    rs.Selection(MODEL, procedure, runs=runs, seed=0).save(path)
    for batch in batches:
        resumed = rs.Selection.load(path, MODEL)
        resumed.update(batch)
        resumed.save(path)
    trace = resumed.result.to_dataset()
    assert trace.identical(rs.select(MODEL, batches, procedure, runs=runs, seed=0).to_dataset())
    assert not trace.looked[4] and trace.alive[4].values.tolist() == [True, False, False, False]
    with pytest.raises(rs.StorageError, match="revise was True"):
        rs.Selection.load(path, MODEL, procedure=type(procedure)())


def test_where_select_ends(monkeypatch):
    monkeypatch.setattr("rsstats.selection._select.ENDLESS_STAGES", 25)
    procedure, clear = rs.Anytime(revise=True), rs.problems.linear([0, 5]).model

    def ended(model, batches, **options):
        result = rs.select(model, batches, procedure, runs=30, seed=0, **options)
        return result.stages, [text for text in result.warnings if "max_stages" in text]

    cut = "stopped at max_stages = {}; later data could revise the choice".format
    assert ended(MODEL, iter(stepped(9, 0))) == (9, [])
    assert ended(MODEL, itertools.cycle(stepped(9, 0))) == (25, [cut(25)])
    assert ended(MODEL, stepped(9, 0), max_stages=7) == (7, [cut(7)])
    assert ended(clear, None) == (1, [])
    assert ended(clear, None, max_stages=6) == (6, [])
    assert ended(rs.Model(closeness, [1], MODEL.inputs), stepped()) == (0, [])


def test_kn_cannot_revise():
    for make in (rs.KN, rs.KNPlusPlus, lambda **k: rs.Procedure(rs.KNBand(tolerance=1), **k)):
        with pytest.raises(rs.SettingError, match=r"KN and KN\+\+ cannot revise"):
            make(tolerance=1, revise=True)


def test_it_is_shown_and_stored_only_when_on(revised):
    assert rs.Anytime().revise is False and "revise" not in repr(rs.Anytime(revise=False))
    assert "revise" not in rs.Selection(MODEL).result.to_dataset().attrs["settings"]
    assert "revise=True" in repr(revised.procedure)
    assert json.loads(revised.to_dataset().attrs["settings"])["procedure"]["revise"] is True


@dataclass(frozen=True)
class Nothing:
    pass


class InTurn(rs.Method):
    """Chooses each design in turn, and has spent its budget at stage 6."""

    revise = True

    def init(self, model, rows):
        return Nothing()

    def update(self, state, stage):
        assert stage.standing.survivors.all() and stage.runs.all()
        return state

    def decide(self, state, standing):
        chosen = standing.survivors & (standing.columns == standing.stage % 3)
        spent = (standing.stage == 6) * rs.Status.BUDGET_SPENT
        return rs.Decision(1.0 * chosen, survivors=chosen, status=spent)


def test_a_users_method_can_revise_until_its_budget_is_spent():
    problem = rs.problems.linear([1, 0, 0])
    result = rs.select(problem.model, [{}] * 9, InTurn(), runs=2, seed=0)
    assert (result.stages, result.status, result.survivors) == (6, "budget_spent", [0])
    assert list(result.outcome.changes_of_mind) == [2, 3, 4, 5, 6]
    study = rs.study(problem, InTurn(), runs=2, replications=4, max_stages=9, seed=0)
    assert (study.stages == 6).all() and study.eliminated_at[0].values.tolist() == [0, 5, 6]
    assert study.correct.all() and study.best_ever_eliminated.all()
    assert not study.best_eliminated.any()


def test_a_method_that_gave_the_name_to_something_else_does_not_revise():
    class Older(rs.Anytime):
        def revise(self): ...

    assert rs.select(MODEL, stepped(), Older(), runs=20, seed=0).stages <= 8


@pytest.mark.parametrize("max_stages", [None, 25])
def test_a_study_agrees_with_its_replays(max_stages, tmp_path):
    """Random sizes give some replications a look when others have none."""
    problem, procedure = rs.problems.linear([0, 0.1, 0.2]), narrow()
    options = {"runs": rs.RandomSizes(0, 3), "replications": 12, "seed": 0, "checkpoint": tmp_path}
    study = rs.study(problem, procedure, max_stages=max_stages, **options)
    assert study.identical(rs.study(problem, procedure, max_stages=max_stages, **options))
    for row in range(12):
        trace, found = rs.replay(study, row, problem, procedure), study.isel(replication=row)
        alive = trace.alive.values
        chosen = alive.sum(axis=1) == 1
        assert len(alive) == found.stages == (max_stages or chosen.argmax() + 1)
        assert found.eliminated_at.values.tolist() == spell_starts(alive)
        assert (found.finished, found.selected) == (chosen[-1], trace.leader[-1])
        assert found.best_eliminated != alive[-1, 2]
        assert found.best_ever_eliminated != alive[:, 2].all()
        assert found.runs == 3 * trace.runs[-1]
        idle = np.flatnonzero(~trace.looked.values[1:])
        assert np.array_equal(alive[idle + 1], alive[idle])
    assert study.best_eliminated.any()
    assert max_stages is None or (study.best_ever_eliminated > study.best_eliminated).any()
    with pytest.raises(rs.StorageError, match="to_last_stage"):
        rs.study(problem, procedure, max_stages=None if max_stages else 5000, **options)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [rs.Anytime, rs.SEIUMCB])
def test_on_a_tie_a_best_design_is_ever_lost_at_most_alpha_of_the_time(kind):
    model = rs.Model(closeness, [1.5, 2.5, 4], {"x": rs.Poisson()}, vectorized=True)
    tie = rs.Problem(model, {"x": {"mean": 2}}, means=[-2.25, -2.25, -6])
    study = rs.study(
        tie, kind(alpha=0.1, revise=True), 10, 10, replications=2000, max_stages=200, seed=0
    )
    assert study.best_ever_eliminated.mean() <= 0.1 + 3 * np.sqrt(0.1 * 0.9 / 2000)
    assert (study.eliminated_at.sel(design=4) > 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("demand", [rs.NegativeBinomial(), rs.Empirical()], ids=repr)
@pytest.mark.parametrize("kind", [rs.Anytime, rs.SEIUMCB])
def test_the_first_weeks_of_steak_do_not_decide_for_ever(kind, demand, real_data):
    def profit(order, draw):
        return 5 * np.minimum(order, draw("demand")) - 2 * order

    sales = pd.read_csv(real_data / "yaz_mon_thu.csv", parse_dates=["date"])
    weeks = [{"demand": week.steak} for _, week in sales.groupby(sales.date.dt.to_period("W"))]
    model = rs.Model(profit, range(15, 31), {"demand": demand}, vectorized=True)
    result = rs.select(model, weeks, kind(tolerance=0.5, revise=True), runs=200, seed=1)
    assert result.stages == 109
    assert 21 in result.survivors if result.status == "undecided" else 20 <= result.best <= 23
