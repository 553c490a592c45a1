"""The shortcuts change no decision, and the guards act wherever a variance is estimated."""

import numpy as np
import pytest
from scipy import stats

import rsstats as rs
from rsstats.bands._one_look import GuardedLookBand
from rsstats.theory._boundaries import student_bounds

pytestmark = pytest.mark.filterwarnings("error")


def exhaustive(kind):
    """A subclass that writes `widths` gets no shortcut."""
    return type("Exhaustive", (kind,), {"widths": lambda self, found: kind.widths(self, found)})


def awkward(designs, gradient="regression", family=None):
    """Rare events of unlike sizes, so that a design's likeliest rival often cannot remove it."""
    means = -np.linspace(0, 2, designs)

    def profit(design, draw):
        rng, chance = draw.stream(design), (0.02, 0.3, 0.1)[design % 3]
        event = ((rng.random(draw.size) < chance) - chance) / chance**0.5
        return means[design] + (-1) ** design * event + design % 4 * (draw("x") ** 2 - 2) / 8

    model = rs.Model(
        profit, range(designs), {"x": rs.Exponential()}, gradient=gradient, vectorized=True
    )
    problem = rs.Problem(model, {"x": 1.0}, means=means)
    return problem.empirical() if family else problem


@pytest.mark.parametrize("tolerance", [None, 0.6])
@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (awkward(7), {}),
        (awkward(7), {"long_run": True}),
        (awkward(5), {"revise": True}),
        (awkward(5, "likelihood_ratio"), {}),
        (awkward(5, family="none"), {}),
        (rs.problems.linear([0.5, 0, 0.4, -1], noise=[0, 0, 1, 1]), {}),
    ],
    ids=["plain", "long run", "revise", "likelihood ratio", "empirical", "flat pair"],
)
def test_the_anytime_shortcuts_change_no_decision(problem, options, tolerance):
    sizes = rs.RandomSizes(5, 25)
    quick, slow = (
        rs.study(
            problem,
            rs.Procedure(kind(alpha=0.2), tolerance=tolerance, **options),
            sizes if problem.model.inputs else None,
            sizes,
            replications=100,
            max_stages=20,
            seed=0,
        )
        for kind in (rs.AnytimeBand, exhaustive(rs.AnytimeBand))
    )
    assert quick.equals(slow) and len(np.unique(quick.eliminated_at)) > 5


@pytest.mark.parametrize("tolerance", [None, 0.5])
@pytest.mark.parametrize(("designs", "replications"), [(5, 150), (45, 6)])
def test_the_shortcuts_of_compare_change_no_decision(designs, replications, tolerance):
    options = {"replications": replications, "max_stages": 1, "seed": 0}
    quick, slow = (
        rs.study(
            awkward(designs), rs.Procedure(kind(0.2), tolerance=tolerance), 200, 300, **options
        )
        for kind in (GuardedLookBand, exhaustive(GuardedLookBand))
    )
    assert quick.equals(slow) and len(np.unique(quick.eliminated_at)) == 2


def test_the_intervals_of_compare_for_many_designs_contain_the_exact_ones():
    problem = awkward(45)
    data = next(problem.batches(200, seed=0))
    bounded = rs.compare(problem.model, data, runs=300, seed=0)
    plain = rs.Procedure(exhaustive(GuardedLookBand)(0.05))
    exact = rs.select(problem.model, [data], plain, runs=300, seed=0)
    assert bounded.survivors == exact.survivors and 1 < len(exact.survivors) < 45
    wide, narrow = bounded.to_dataset(), exact.to_dataset()
    assert (wide.upper >= narrow.upper).all() and (wide.lower <= narrow.lower).all()
    assert (wide.upper > narrow.upper).any() and bounded.epsilon >= exact.epsilon


def test_wallaces_bounds_contain_students_quantile():
    z, dof = np.meshgrid(np.linspace(0.01, 8, 60), np.geomspace(1, 1e5, 60))
    low, high = student_bounds(z, dof)
    exact = stats.t.isf(stats.norm.sf(z), dof)
    assert (low <= exact).all() and (exact <= high).all()
    assert (high / low)[dof > 100].max() < 1.01


@pytest.mark.parametrize("revise", [True, False])
def test_alpha_is_shared_among_all_if_every_design_can_return(revise):
    problem = awkward(7)
    among_survivors, among_all = (
        rs.select(
            problem.model,
            problem.batches(40, seed=0),
            rs.Anytime(rivals=rivals, revise=revise),
            runs=40,
            max_stages=12,
            seed=0,
        ).to_dataset()
        for rivals in ("survivors", "all")
    )
    assert not among_all.alive[-2].all()
    assert among_survivors.equals(among_all) == revise
    assert not (among_survivors.upper > among_all.upper + 1e-9).any()


def told(procedure, output, stages, runs=20):
    """Ask and tell, on two designs and an input with no effect."""
    model, rng = rs.Model(None, [0, 1], {"x": rs.Exponential()}), np.random.default_rng(0)
    selection = rs.Selection(model, procedure, runs=runs, seed=0)
    while selection.stages < stages and not selection.done:
        asked = selection.ask({"x": rng.exponential(size=20)})
        selection.tell(asked.assign(output=list(map(output, asked.design, asked.seed))))
    return selection.result


def simulated(procedure, output, stages, runs=20):
    def simulator(design, draw):
        return 0 * draw("x") + output(design, draw.rng.integers(2**31))

    model, rng = rs.Model(simulator, [0, 1], {"x": rs.Exponential()}), np.random.default_rng(0)
    batches = [{"x": rng.exponential(size=20)} for _ in range(stages)]
    return rs.select(model, batches, procedure, runs=runs, seed=0)


@pytest.mark.parametrize("long_run", [False, True])
@pytest.mark.parametrize("run", [told, simulated])
def test_a_flat_pair_waits_for_the_stage_at_which_a_rare_event_was_due(run, long_run):
    """100 ln 10 is 230.3, which 20 a stage pass at the twelfth."""
    guarded, bare = (
        run(rs.Anytime(alpha=0.1, long_run=long_run, guards=guards), lambda k, seed: k, 20)
        for guards in (True, False)
    )
    assert (guarded.best, guarded.stages, bare.best, bare.stages) == (1, 12, 1, 2)


@pytest.mark.parametrize("long_run", [False, True])
@pytest.mark.parametrize("run", [told, simulated])
def test_a_long_tail_widens_the_band_most_for_the_design_that_it_favours(run, long_run):
    def output(design, seed):
        return design * (np.random.default_rng(seed).lognormal() - np.exp(0.5))

    def widths(guards):
        trace = run(rs.Anytime(long_run=long_run, guards=guards), output, 6).to_dataset()
        estimate, upper = trace.estimate[-1].values, trace.upper[-1].values
        return upper - (estimate - estimate[::-1])

    guarded, bare = widths(True), widths(False)
    assert guarded[1] > guarded[0] >= bare[0] and guarded[1] > 1.2 * bare[1]
