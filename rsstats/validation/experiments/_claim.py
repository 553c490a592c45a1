"""The claim of `check_experiments` as the report states it, and each profile's sizes."""

from typing import Any

import xarray as xr

from rsstats.validation.experiments._check import check_experiments
from rsstats.validation.experiments._plots import figures
from rsstats.validation.harness._claim import Claim
from rsstats.validation.harness._job import Job
from rsstats.validation.harness._problems import is_tied


def _run_job(job: Job) -> xr.Dataset | None:
    if not job.problems:
        sizes = job.by_profile((1000, 200, 100, 1100), (8000, 2000, 100, 40_000))
        names = ("replications", "table_replications", "seiu_replications", "seiu_stages")
        given: dict[str, Any] = dict(zip(names, sizes, strict=True))
        return check_experiments(**given, **job.check_options)
    if not (untied := [problem for problem in job.problems if not is_tied(problem)]):
        return None
    fast = all(problem.model.vectorized for problem in untied)
    count, limit = (
        job.by_profile((400, 2000), (2000, 10_000))
        if fast
        else job.by_profile((20, 200), (200, 1000))
    )
    return check_experiments(untied, replications=count, max_stages=limit, **job.check_options)


CLAIM = Claim(
    name="experiments",
    title="The paper's experiments, and Anytime against SEIU-MCB",
    origin="The comparison is this project's own empirical claim. The other experiments follow the "
    "paper's section 7 and Appendix C, with our parameter values.",
    statement=(
        r"At $\alpha=0.1$, with 10 observations of each input and 10 runs a stage, SEIU-MCB "
        r"($\eta=0.5$) needs at least 3.5 times Anytime's mean stages on the quadratic problem "
        r"and on inventory (1, 2, 2, 2), and at least 2.2 times on inventory (1, 2). Both select "
        r"correctly with probability at least 0.9. To first order no procedure that does so can "
        r"separate a gap $\delta$ with variance $\sigma^2$ a stage in fewer mean stages than",
        r"$\frac{2\sigma^2}{\delta^2}\,(1-2\alpha)\,\ln\frac{1-\alpha}{\alpha}$",
        "The paper compares KN++ with its two procedures for a tolerance, runs its four procedures "
        "on two inventory problems with random batches, and optimises the drop rate. Its "
        "parameter values are not ours, so a conclusion that we do not see may still hold for "
        "its own. Each is a finding with no margin, in which “far more” means twice, “overshoots” "
        "above 0.95, “much closer” below 0.95, and “roughly triple” 2 to 4 times. The drop rate "
        "is 0.5 unless stated, and SEIU estimates its constants.",
    ),
    run=_run_job,
    figures=figures,
)
