"""The claim of `check_coverage` as the report states it, and each profile's sizes."""

import xarray as xr

from rsstats.validation.coverage import _results as results
from rsstats.validation.coverage._bands import default_bands
from rsstats.validation.coverage._check import check_coverage
from rsstats.validation.coverage._plots import figures
from rsstats.validation.harness import _layout as layout
from rsstats.validation.harness._claim import Claim
from rsstats.validation.harness._empirical import empirical_problems
from rsstats.validation.harness._job import Job
from rsstats.validation.harness._problems import reference_problems


def _run_job(job: Job) -> xr.Dataset | None:
    if not layout.has_checkable_problem(job):
        return None
    quadratic, _, inventory = reference_problems()
    default = job.by_profile(
        [results.normal_problem(), quadratic, inventory, *empirical_problems()], None
    )
    built_in = default_bands(job.by_profile((0.5,), layout.DROP_RATES))
    return check_coverage(
        layout.checkable_problems(job) or default,
        bands=[*built_in, *(job.bands or ())],
        alphas=job.by_profile((0.01, 0.05, 0.1, 0.2), (0.01, 0.025, 0.05, 0.1, 0.2, 0.3)),
        stages=job.by_profile((3, 10, 20, 50), (3, 5, 10, 20, 50, 150)),
        replications=job.by_profile(2000, 6000),
        **job.check_options,
    )


CLAIM = Claim(
    name="coverage",
    title="Coverage of the bands",
    origin="Lemma 1 (exact) and Theorem 2 (asymptotic) of the paper, re-derived. The anytime band "
    "and the extension to empirical inputs are ours, and asymptotic.",
    statement=(
        r"A band at level $\alpha$ keeps the best design $b$ because, over all looks together,",
        r"$P(\hat\delta_{bj} - \delta_{bj} \geq -w_{bj}\ \ \forall j,\ \forall t) \geq 1 - \alpha$",
        "The exact band promises this for all pairs at once, if Assumption 3 holds with its "
        "constants. The other bands promise it for one design, if the errors are normal with known "
        "covariance. Both are so on the linear problem with the true covariance, and there the "
        "coverage is a claim. Elsewhere it is a finding, because the first looks come before the "
        "asymptotics do.",
        r"At a single look, with all of $\alpha$ spent there, the MCB band should cover with "
        r"probability just $1 - \alpha$, and Theorem 2's intervals should hold every "
        r"$\mu_i - \max_{j \neq i} \mu_j$ at once with at least that probability. These are claims "
        "at the last stage, with estimated covariance.",
        r"Coverage that should equal $1-\alpha$ may be off by $\alpha/2$. One that should be "
        r"at least $1-\alpha$ may fall short by $\alpha/4$, and not at all for an exact band. The "
        r"controls are a band that ignores input uncertainty, and one that uses all of $\alpha$ at "
        "every look.",
        "With empirical inputs, the MCB and anytime bands make the same promises in the limit, "
        "once the variance includes the part that a spline of the data does not span. On our two "
        "such problems the claims are those at a single look, and the anytime band's over all "
        "looks with estimated covariance. The control is that band with no unspanned part. The "
        "exact band needs a family, and is left out.",
    ),
    run=_run_job,
    figures=figures,
)
