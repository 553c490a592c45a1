"""The claim of `check_stress` as the report states it, and each profile's sizes."""

import xarray as xr

from rsstats.procedures._built_in import Anytime
from rsstats.procedures._elimination import Procedure
from rsstats.validation.harness._claim import Claim
from rsstats.validation.harness._job import Job
from rsstats.validation.stress._check import check_stress
from rsstats.validation.stress._plots import figures
from rsstats.validation.stress._scenarios import TWIN_GAP


def _run_job(job: Job) -> xr.Dataset:
    own = {f"{band!r}": Procedure(band) for band in job.bands or ()}
    replications = job.by_profile(800, 4000)
    if job.problems and not all(problem.model.vectorized for problem in job.problems):
        replications = job.by_profile(10, 200)
    return check_stress(
        job.problems,
        procedures={"Anytime": Anytime(alpha=0.1), **own} if own else None,
        stages=job.by_profile(30, 200),
        replications=replications,
        **job.check_options,
    )


CLAIM = Claim(
    name="stress",
    title="Stress: ties, skewness, rare events and curvature",
    origin="Ours. Anytime and SEIU-MCB are asymptotic, SEIU here is heuristic, and KN++ promises "
    "nothing on a tie.",
    statement=[
        r"A band at level $\alpha$ should keep the best design $b$ through every stage, however "
        "close its rivals are:",
        r"$P(b \ \mathrm{is\ ever\ eliminated}) \leq \alpha$",
        "An exact tie is the hardest case, since each look is one more chance to err. One of the "
        "tied designs is named the best in advance; where the data or outputs are skewed, each is "
        "named in turn. A label ends in the (observations, runs) of a stage. The margin is 0.02.",
        "Anytime is held to that in every scenario, and SEIU-MCB where the data are normal. The "
        "other cells are findings, and a failing one is a limit of the method. KN++ has tolerance "
        "0.05.",
        "Never deciding would keep the best design too. So each scenario has a twin in which that "
        f"design leads by {TWIN_GAP} standard errors of the last look, and Anytime must select it "
        r"by then with probability $1 - \alpha$. A twin has twice the looks, and is left out if "
        "they bring too few data or runs for a rare event to show itself.",
        "No band that estimates its variances can allow for a rare, large event that is hidden in "
        "ordinary noise. That takes bounds and TraceDriven, whose check shows such a case.",
    ],
    run=_run_job,
    figures=figures,
)
