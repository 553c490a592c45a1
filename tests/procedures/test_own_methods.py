"""What a user's method is shown, what becomes of its answers, and how its slips are caught."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import rsstats as rs

LADDER = rs.problems.linear([0.0, 0.3, 0.6, 0.9, 1.0])


@dataclass(frozen=True)
class Totals:
    runs: np.ndarray = rs.state_field("replication", "design")
    sums: np.ndarray = rs.state_field("replication", "design")


class Means(rs.Method):
    """It never stops by itself."""

    def init(self, model, rows):
        return Totals(*np.zeros((2, rows, len(model.designs))))

    def update(self, state, stage):
        return Totals(state.runs + stage.runs, state.sums + np.nansum(stage.outputs, axis=2))

    def means(self, state):
        return state.sums / np.where(state.runs > 0, state.runs, np.nan)

    def decide(self, state, standing):
        return rs.Decision(self.means(state))


def method(**steps):
    return type("Mine", (Means,), steps)()


def answering(**parts):
    def decide(self, state, standing):
        return rs.Decision(**{"means": self.means(state)} | parts)

    return method(decide=decide)


def test_state_follows_the_replications_and_designs_as_they_drop_out():
    @dataclass(frozen=True)
    class Tags:
        row: np.ndarray = rs.state_field("replication")
        pair: np.ndarray = rs.state_field("replication", "design", "other", "design")

    @dataclass(frozen=True)
    class Tagged:
        tags: tuple = rs.state_field()
        stages: int = rs.state_field()

    def pairs(row, columns):
        tags = 100 * row[:, None, None] + 10 * columns[:, None] + columns
        return np.repeat(tags[:, :, None, :], 5, axis=2)

    class Scripted(rs.Method):
        """Row r drops a design at every (1 + r mod 3)-th stage, the last design first."""

        def init(self, model, rows):
            return Tagged((Tags(np.arange(rows), pairs(np.arange(rows), np.arange(5))),), 0)

        def update(self, state, stage):
            return replace(state, stages=state.stages + 1)

        def decide(self, state, standing):
            (tags,) = state.tags
            assert np.array_equal(tags.pair, pairs(tags.row, standing.columns))
            assert state.stages == standing.stage and standing.survivors.any(axis=1).all()
            left = 5 - standing.stage // (1 + tags.row % 3)
            return rs.Decision(tags.pair[:, 0, 0], survivors=standing.columns < left[:, None])

    results = rs.study(LADDER, Scripted(), runs=2, replications=300, seed=0)
    period = 1 + np.arange(300) % 3
    assert np.array_equal(results.eliminated_at, period[:, None] * [0, 4, 3, 2, 1])
    assert np.array_equal(results.runs, 2 * period * (5 + 4 + 3 + 2))


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_stage_shows_the_outputs_draws_and_data_as_they_were(vectorized):
    seen, calls = [], []

    def simulator(design, draw):
        calls.append(draw.size or 1)
        return design * draw("x") + (draw("x") if design == 3 else 0)

    def update(self, state, stage):
        seen.append(stage)
        return Means.update(self, state, stage)

    inputs = {"x": rs.Exponential()}
    model = rs.Model(simulator, [1, 2, 3], inputs, goal="min", vectorized=vectorized)
    mine = method(update=update, allocate=lambda self, state, standing, offered: [[4, 0, 2]])
    rs.select(model, [{"x": [1.0, 2.0, 6.0]}], mine, runs=5, seed=0)
    (stage,) = seen
    first, second = stage.draws("x")[0].T
    assert sum(calls) == 6 and stage.runs.tolist() == [[4, 0, 2]]
    expected = [-first, [np.nan] * 4, [*(-3 * first - second)[:2], np.nan, np.nan]]
    assert np.array_equal(stage.outputs[0], expected, equal_nan=True)
    assert stage.data("x").tolist() == [[1, 2, 6]] and stage.standing.observations == [[3]]
    assert stage.standing.parameters("x") == {"mean": [3.0]}
    with pytest.raises(rs.SettingError, match="no input 'y'"):
        stage.data("y")


def test_a_method_draws_its_own_randomness_from_the_seed():
    def update(self, state, stage):
        return Totals(state.runs + 1, state.sums + stage.rng.random(state.sums.shape))

    def noise(seed):
        result = rs.select(LADDER.model, None, method(update=update), max_stages=2, seed=seed)
        return result.to_dataset().estimate.values

    assert np.array_equal(noise(0), noise(0)) and (noise(0) != noise(1)).all()
    assert (noise(0)[0] != noise(0)[1]).all()


def test_a_spent_budget_is_finished_and_rules_nothing_out():
    spent = answering(status=rs.Status.BUDGET_SPENT)
    result = rs.select(LADDER.model, None, spent, runs=5000, seed=0)
    assert (result.status, result.best, len(result.survivors)) == ("budget_spent", 4, 5)
    assert (
        "when the budget was spent" in result.summary() and "promises nothing" in result.summary()
    )
    assert rs.study(LADDER, spent, replications=20, seed=0).finished.all()


def test_widths_give_theorem_2s_intervals_even_when_the_method_overrules_them():
    means = np.array([[1.0, 0.5, -2.0, np.nan, 0.0]])
    mine = answering(means=means, widths=np.ones((1, 5, 5)), leader=0)
    assert rs.select(LADDER.model, None, mine, max_stages=1).epsilon == np.inf  # one was never run
    means = np.array([[1.0, 0.5, -2.0, -2.0, -2.0]])
    mine = answering(means=means, widths=np.ones((1, 5, 5)), status=rs.Status.SELECTED)
    result = rs.select(LADDER.model, None, mine)
    assert result.survivors == [0] and result.epsilon == 0.5
    assert result.conf_int().values[:3].tolist() == [[-0.5, 1.5], [-1.5, 0.5], [-4, 0]]


@pytest.mark.parametrize("status", [rs.Status.BUDGET_SPENT, rs.Status.SELECTED])
def test_a_built_in_procedure_can_be_stopped_early_without_claiming_more(status, tmp_path):
    class Capped(rs.Anytime):
        def __init__(self, stages):
            super().__init__(alpha=0.1)
            self.stages = stages

        def decide(self, state, standing):
            decision = super().decide(state, standing)
            if standing.stage == self.stages:
                decision.status = np.where(decision.status, decision.status, status)
            return decision

    problem = rs.problems.quadratic()
    batches = list(problem.batches(10, stages=5, seed=0))
    plain = rs.select(problem.model, batches, rs.Anytime(alpha=0.1), runs=10, seed=0)
    capped = rs.select(problem.model, batches, Capped(5), runs=10, seed=0)
    assert capped.status == status.name.lower() and 0 < capped.epsilon == plain.epsilon < np.inf
    assert capped.guarantee == ("none" if status == rs.Status.SELECTED else "asymptotic")
    assert "stages=5" in repr(capped.procedure)
    assert capped.conf_int().equals(plain.conf_int()) and "no design is" not in capped.summary()
    assert rs.study(problem, Capped(5), 10, 10, replications=300, seed=0).stages.max() == 5
    rs.Selection(problem.model, Capped(5)).save(tmp_path / "s.rss")
    with pytest.raises(rs.StorageError, match="stages was 5 and is now 6"):
        rs.Selection.load(tmp_path / "s.rss", problem.model, procedure=Capped(6))


def test_a_band_refuses_unequal_runs():
    class Lopsided(rs.Anytime):
        def allocate(self, state, standing, offered):
            return offered * (standing.columns > 0)

    with pytest.raises(rs.SettingError, match="a band needs equal runs"):
        rs.select(LADDER.model, None, Lopsided())


def test_settings_are_told_apart_whatever_the_constructor_calls_them(tmp_path):
    class Renaming(Means):
        def __init__(self, prior):
            self._start = np.asarray(prior)

    prior = np.zeros(2000)
    rs.Selection(LADDER.model, Renaming(prior)).save(tmp_path / "s.rss")
    assert not rs.Selection.load(tmp_path / "s.rss", LADDER.model, procedure=Renaming(prior)).done
    with pytest.raises(rs.StorageError, match="position 1000"):
        other = Renaming(np.arange(2000) == 1000)
        rs.Selection.load(tmp_path / "s.rss", LADDER.model, procedure=other)


@dataclass
class Undeclared:
    sums: np.ndarray


@dataclass
class Loose:
    anything: object = rs.state_field()


def in_place(self, state, stage):
    state.sums[:] += 1


def on_self(self, state, stage):
    self.total = stage.outputs.sum()
    return state


def holding(array=None, rng=None):
    def update(self, state, stage):
        self.array.fill(1) if rng is None else self.rng.random()
        return state

    mine = method(update=update)
    mine.array, mine.rng = array, rng
    return mine


def loose(first, later):
    return method(init=lambda *_: Loose(first), update=lambda *_: Loose(later))


NAN = np.full((1, 5), np.nan)
SLIPS = {
    "must return a dataclass": method(update=lambda self, state, stage: None),
    r"Undeclared\.sums must be declared": method(init=lambda *_: Undeclared(np.zeros(5))),
    r"Totals\.sums has shape \(5,\)": method(init=lambda *_: Totals(np.zeros((1, 5)), np.zeros(5))),
    r"anything has shape \(1, 5\), but declares the axes \(\)": loose(0, np.zeros((1, 5))),
    "anything is a list": loose([], []),
    "changed the form of the state": loose((), (1.0,)),
    r"Mine\.update, at stage 1, changed one of its arguments": method(update=in_place),
    r"changed self\.total": method(update=on_self),
    r"changed self\.array": holding(array=np.zeros(1)),
    r"changed self\.rng": holding(rng=np.random.default_rng(0)),
    "passed over design 1, whose mean is NaN": answering(
        means=np.array([[0, np.nan, 1, 2, 3]]), status=rs.Status.BUDGET_SPENT
    ),
    "must be a method that takes the model": method(guarantee="exact"),
    "gave 11 runs to design 0.*the 10 offered": method(allocate=lambda *given: given[3] + 1),
    r"gave 2\.5 runs": method(allocate=lambda *given: given[3] / 4),
    "gave -10 runs": method(allocate=lambda *given: -given[3]),
    r"runs of shape \(5,\), not \(1, 5\)": method(allocate=lambda *given: given[3][0]),
    r"must return an rs\.Decision": method(decide=lambda *_: 0),
    "left no survivor": answering(survivors=NAN > 0),
    "survivors as a plain array of True or False": answering(survivors=np.ones((1, 5), int)),
    "not the column of a survivor": answering(leader=np.array([-1])),
    r"not an rs\.Status": answering(status=7),
    "the status as a plain array": answering(status="selected"),
    "chose design 0, whose mean is NaN": answering(means=NAN, status=rs.Status.SELECTED),
    "an infinite mean": answering(means=np.full((1, 5), -np.inf)),
    "negative or NaN": answering(widths=np.full((1, 5, 5), np.nan)),
    "of a kind in": method(guarantee=lambda *_: rs.Guarantee("sure")),
    "calls itself exact, but has no statement": method(guarantee=lambda *_: rs.Guarantee("exact")),
    r"Mine\.alpha must lie": method(alpha=5),
    "with the parentheses": Means,
}


@pytest.mark.parametrize("message", SLIPS)
def test_a_slip_is_named(message):
    with pytest.raises(rs.SettingError, match=message):
        rs.select(LADDER.model, None, SLIPS[message], runs=10, max_stages=2)


@pytest.mark.parametrize("axes", [("design", "replication"), ("replications",), ("Design",), (3,)])
def test_an_axis_that_would_not_be_followed_is_refused(axes):
    with pytest.raises(rs.SettingError, match=r"axis|axes"):
        rs.state_field(*axes)


def test_a_step_that_fails_loses_nothing():
    failing = [False]

    def decide(self, state, standing):
        if failing[0]:
            raise ZeroDivisionError
        return Means.decide(self, state, standing)

    selection = rs.Selection(LADDER.model, method(decide=decide), seed=0)
    selection.update()
    failing[0] = True
    with pytest.raises(ZeroDivisionError):
        selection.update()
    failing[0] = False
    selection.update()
    smooth = rs.select(LADDER.model, None, Means(), max_stages=2, seed=0)
    assert selection.result.to_dataset().equals(smooth.to_dataset())


@pytest.mark.parametrize("step", ["allocate", "decide"])
def test_an_answer_that_depends_on_the_other_replications_is_refused(step):
    def allocate(self, state, standing, offered):
        return offered * (state.runs.sum() < 200)

    def decide(self, state, standing):
        spent = rs.Status.BUDGET_SPENT if state.runs.sum() >= 200 else rs.Status.UNDECIDED
        return rs.Decision(self.means(state), status=spent)

    mine = method(**{step: {"allocate": allocate, "decide": decide}[step]})
    with pytest.raises(rs.SettingError, match=rf"Mine\.{step}.*without the others.*axis=1"):
        rs.study(LADDER, mine, runs=2, replications=100, seed=0)


@pytest.mark.parametrize("fresh", [False, True], ids=["edited", "made anew"])
def test_dropping_a_design_that_the_band_keeps_voids_the_guarantee(fresh):
    class Screening(rs.Anytime):
        def decide(self, state, standing):
            decision = super().decide(state, standing)
            decision.survivors = decision.survivors & (standing.columns != 4)  # the best
            decision.leader = None
            return rs.Decision(decision.means, survivors=decision.survivors) if fresh else decision

    result = rs.select(LADDER.model, None, Screening(), runs=20, seed=0)
    assert (result.best, result.guarantee, result.epsilon) == (3, "none", np.inf)
    assert "At stage 1 it dropped a design" in result.summary()
    assert "confidence" not in result.summary()


def test_a_subclass_may_have_a_plain_attribute_called_guarantee(tmp_path):
    class Labelled(rs.Anytime):
        guarantee = "ours"

    assert rs.select(LADDER.model, None, Labelled(), seed=0).guarantee == "asymptotic"
    stored = rs.study(LADDER, Labelled(), replications=2, max_stages=1).attrs["settings"]
    assert "arguments" not in stored


def test_a_method_may_be_a_dataclass_or_rename_the_shared_settings(tmp_path):
    @dataclass
    class Plain(Means):
        tolerance: float
        n0: int

    class Renaming(Means):
        def __init__(self, alpha):
            self.level = alpha

    for saved, other in ((Plain(0.1, 5), Plain(0.1, 6)), (Renaming(0.1), Renaming(0.2))):
        rs.Selection(LADDER.model, saved).save(tmp_path / "s.rss")
        rs.Selection.load(tmp_path / "s.rss", LADDER.model, procedure=saved).update()
        with pytest.raises(rs.StorageError, match="other settings"):
            rs.Selection.load(tmp_path / "s.rss", LADDER.model, procedure=other)


def test_an_edited_method_is_not_mixed_with_the_old_one(tmp_path):
    def choosing(sign):
        def decide(self, state, standing):
            return rs.Decision(sign * self.means(state), status=rs.Status.BUDGET_SPENT)

        return method(decide=decide)

    options = {"runs": 500, "replications": 4, "seed": 0, "checkpoint": tmp_path}
    results = rs.study(LADDER, choosing(1), **options)
    assert rs.study(LADDER, choosing(1), **options).identical(results)
    with pytest.raises(rs.StorageError, match=r"the code of Mine.*has changed"):
        rs.study(LADDER, choosing(-1), **options)
    with pytest.raises(rs.SettingError, match="the replay differs"):
        rs.replay(results, 0, LADDER, choosing(-1))
