"""The claim of `check_stress` as the report states it, and each profile's sizes."""

import xarray as xr

from rsstats.procedures._built_in import Anytime
from rsstats.procedures._elimination import Procedure
from rsstats.validation.harness._claim import Claim
from rsstats.validation.harness._job import Job
from rsstats.validation.stress._check import check_stress
from rsstats.validation.stress._plots import figures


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
        "The claims are those for ties with normal data, and Anytime's for exponential data and "
        "for the queue. The other cells probe small samples, about which an asymptotic guarantee "
        "says nothing: they are findings, and a failing one is a limit of the method. KN++ has "
        "tolerance 0.05. The control is SEIU-MCB with the whole of $\\alpha$ at every look.",
    ],
    run=_run_job,
    figures=figures,
)
