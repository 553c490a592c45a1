import json

import numpy as np
import pytest
from scipy import stats

import rsstats as rs
from rsstats.report._images import drawn
from rsstats.studies._study import Study
from rsstats.validation import verdicts
from rsstats.validation.guarantees import _check as _guarantees
from rsstats.validation.guarantees._cases import default_problems
from rsstats.validation.guarantees._claim import CLAIM
from rsstats.validation.guarantees._measures import run_cases
from rsstats.validation.harness._job import Job

EASY = rs.problems.linear([1.5, 0.0], gradients=[0.5, -0.5])


@pytest.fixture(scope="module")
def checked():
    return rs.validation.check_guarantees([EASY, default_problems()[1]], replications=200)


@pytest.fixture
def no_controls(monkeypatch):
    """They are the same in every call, and are tested once."""
    monkeypatch.setattr(_guarantees, "control_cases", dict)
    monkeypatch.setattr(_guarantees, "control_cells", lambda *given: [])


@pytest.mark.slow
def test_every_control_is_caught_and_every_claim_holds(checked):
    cells = verdicts(checked)
    controls, claims = (cells[cells.role == role] for role in ("control", "claim"))
    assert set(controls.verdict) == {"fails"}
    assert set(claims.verdict) == {"holds"}
    assert set(controls.statement) == set(cells.statement)  # no statement is beyond failing
    assert set(cells[cells.statement.str.contains("paper's")].role) == {"finding", "control"}


@pytest.mark.slow
def test_the_dataset_survives_a_file_and_draws(checked, tmp_path):
    rs.save_dataset(checked, tmp_path / "check.nc")
    stored = rs.load_dataset(tmp_path / "check.nc")
    assert stored.identical(checked)
    assert [drawn(figure, "").error for figure in CLAIM.figures(stored)] == [""] * 4


def test_corollary_1_is_watched_apart_from_elimination():
    # At stage 1 the estimate is N(0.2, 2/4), and the band is narrower than the gap.
    problem = rs.problems.linear([0.2, 0.0])
    procedure = rs.SEIU(alpha=0.1, constants=rs.Constants(sigma=0.1, nu=0, lipschitz=0))
    width = float(procedure.band.half_width(problem, runs=4, stage=1)[0, 1])
    assert 0.1 < width < 0.2
    study = Study(problem, procedure, None, 4, replications=4000, max_stages=1, seed=0)
    (outcome,) = run_cases([study], workers=1, scheduler=None, progress=False)
    for name, below in (("leader_too_far", 0), ("best_eliminated", -width)):
        found = outcome.share(name)
        assert abs(found.estimate - stats.norm.cdf(below, 0.2, 0.5**0.5)) < 4 * found.se


def test_the_papers_bound_is_the_proved_one_for_true_constants():
    rng = np.random.default_rng(0)
    for _ in range(5):
        problem = rs.problems.linear(
            np.arange(5) + rng.random(5) / 2, rng.normal(size=(5, 2)), 2 * rng.random(5)
        )
        bounds = rs.ExactBand(constants=problem.constants()).stopping_bounds(problem, 100, 100)
        assert bounds.paper == bounds.likely < np.inf


def test_a_band_of_ones_own_that_is_too_narrow_fails(no_controls):
    class Narrow(rs.Band):
        guarantee = "exact"

        def widths(self, estimate):
            return 0.1 * estimate.sd

    close = rs.problems.linear([0.05, 0.0], gradients=[1.0, -1.0])
    job = Job(problems=[close], bands=[Narrow(rs.Recentered(), alpha=0.1)])
    cells = verdicts(CLAIM.run(job))
    assert set(zip(cells.role, cells.verdict, strict=True)) == {("claim", "fails")}


def test_unfinished_replications_are_inconclusive_and_counted(no_controls):
    problem = rs.problems.quadratic(3.0)
    found = rs.validation.check_guarantees(problem, max_stages=4, replications=100)
    cells = verdicts(found)
    assert set(cells.role) == {"finding"}
    assert set(cells[cells.statement.str.startswith("Correct")].verdict) == {"inconclusive"}
    assert found.unfinished_replications.sel(procedure="Anytime").min() > 90
    assert "SEIU was left out" in " ".join(json.loads(found.attrs["findings"]))


def test_failed_runs_are_counted(no_controls):
    def flaky(design, draw):
        noise = draw.stream(len(design)).normal(size=draw.size)
        return np.where(noise > 2.5, np.nan, noise + (design == "<b>"))

    model = rs.Model(flaky, ["<b>", "$a"], vectorized=True)
    problem = rs.Problem(
        model,
        means=[1, 0],
        output_cov=np.eye(2),
        residual_cov=np.eye(2),
        gradients=np.zeros((2, 0)),
    )
    found = rs.validation.check_guarantees(problem, procedures=rs.Anytime(), replications=200)
    assert found.failed_replications.min() > 20
    assert set(verdicts(found).verdict) == {"inconclusive"}


@pytest.mark.slow
def test_a_finished_replication_is_not_counted_as_too_far_from_the_best():
    """The best design is not the first, which a row with no survivors would take for its leader."""
    problem = rs.problems.linear([0, 0.3], gradients=[0.2, 0], noise=0.5)
    procedure = rs.SEIU(alpha=0.1, constants=problem.constants())
    checked = rs.validation.check_guarantees(problem, procedures=[procedure], replications=400)
    table = rs.validation.verdicts(checked)
    corollary = table[
        table["statement"].str.startswith("Corollary 1") & (table["role"] != "control")
    ]
    assert set(corollary["estimate"]) == {1}  # the band is many standard errors wide
