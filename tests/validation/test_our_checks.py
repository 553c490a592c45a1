"""The stress, dependence and forecast checks."""

import matplotlib.pyplot as plt
import pytest
from scipy import stats

import rsstats as rs
from rsstats.validation._claims import CLAIMS
from rsstats.validation.harness._job import Job


@pytest.fixture(scope="module", params=["stress", "dependence", "forecast"])
def name(request):
    return request.param


def run(name, job):
    dataset = CLAIMS[name].run(job)
    for figure in CLAIMS[name].figures(dataset):
        assert figure.draw(ax=None).has_data()
        plt.close("all")
    return rs.validation.verdicts(dataset)


@pytest.mark.slow
def test_every_control_is_caught_and_no_claim_fails(name):
    verdicts = run(name, Job()).groupby("role")["verdict"].agg(set)
    assert verdicts["control"] == {"fails"}
    assert "holds" in verdicts["claim"] and "fails" not in verdicts["claim"]


@pytest.mark.slow
def test_a_users_problem_gives_findings_and_no_claims(name):
    def profit(order, draw):
        return (draw("demand") >= len(order)) * len(order)

    model = rs.Model(profit, ["<b>", "$large$"], {"demand": rs.Poisson()}, vectorized=True)
    table = run(name, Job(problems=[rs.Problem(model, {"demand": 9}, points=2**14)]))
    assert set(table["role"]) == {"finding", "control"}


@pytest.mark.slow
def test_the_stress_check_measures_a_known_loss():
    """One look, with a known variance in all but name, loses a tied design with probability α₁."""
    checked = rs.validation.check_stress(
        rs.problems.linear([0, 0]),
        procedures={"one look": rs.SEIUMCB(alpha=0.5, drop_rate=0, warm_up=30)},
        stages=1,
        replications=4000,
    )
    row = checked.sel(scenario="linear (no inputs) (10, 10)", procedure="one look")
    expected = stats.t.sf(stats.norm.isf(3 / 9.8696), 29)
    assert abs(row.lost - expected) < 4 * row.lost_se
