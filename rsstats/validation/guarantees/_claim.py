"""The claim of `check_guarantees` as the report states it, and each profile's sizes."""

import xarray as xr

from rsstats.bands._mcb import MCBBand
from rsstats.procedures._elimination import Procedure
from rsstats.validation.guarantees._cases import ALPHA, default_problems
from rsstats.validation.guarantees._check import check_guarantees
from rsstats.validation.guarantees._plots import figures
from rsstats.validation.harness._claim import Claim
from rsstats.validation.harness._empirical import refusal
from rsstats.validation.harness._job import Job
from rsstats.validation.harness._problems import reference_problems


def _run_job(job: Job) -> xr.Dataset | str:
    bands = [*(job.bands or ()), *(MCBBand(each, alpha=ALPHA) for each in job.estimators or ())]
    problems = job.problems or (*default_problems(), *job.by_profile((), reference_problems()[1:]))
    reasons = [refusal(band, problem) for band in bands for problem in problems]
    if reasons and all(reasons):
        return f"{reasons[0]}."
    replications, max_stages = job.by_profile((400, 1000), (4000, 2400))
    if job.problems and not all(problem.model.vectorized for problem in job.problems):
        replications, max_stages = job.by_profile((20, 50), (200, 300))
    elif job.problems:
        replications, max_stages = job.by_profile((200, 500), (2000, 2400))
    return check_guarantees(
        problems,
        procedures=[Procedure(band) for band in bands] or None,
        max_stages=max_stages,
        replications=replications,
        **job.check_options,
    )


CLAIM = Claim(
    name="guarantees",
    title="Correct selection, survival of the best, and stopping stages",
    origin="The paper's Theorem 1 and Corollaries 1 and 2, re-derived: exact for SEIU with known "
    "constants. For the paper's SEIU-MCB and for our Anytime the guarantee is asymptotic.",
    statement=(
        r"Under Assumption 3, with known constants, SEIU selects the best design $b$ with "
        r"probability at least $1-\alpha$ (Theorem 1). With the same probability $b$ survives "
        r"every stage, and the leader $i^*$ is always within $\epsilon_t=\max_j c_{i^*j}$ of it "
        r"(Corollary 1). Let $\tau_{ij}$ be the stage from which $\delta_{ij}>2c_{ij}$. Then",
        r"$P(\tau\leq\max_j\,\tau_{bj})\geq 1-\alpha,\qquad "
        r"E[\tau]\leq\alpha+\max_{i,j}\,\tau_{ij}$",
        r"The paper's $\tau^*=\max_j\,\min_i\,\tau_{ij}$ supposes that the design which could "
        r"eliminate $j$ first still survives, so $E[\tau]\leq\tau^*$ is measured as a finding. "
        r"SEIU(IZ) selects within the tolerance $\epsilon$ with probability at least $1-\alpha$, "
        r"and surely stops once every $c_{ij}\leq\epsilon$ (Corollary 2).",
        "Exact guarantees are given no margin, and asymptotic ones 0.02. Poisson and exponential "
        "data are not sub-Gaussian, so on them SEIU's cells are findings. On a tie only a "
        "tolerance ends a selection; without one, survival is watched for 200 stages.",
    ),
    run=_run_job,
    figures=figures,
)
