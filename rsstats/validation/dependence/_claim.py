"""The claim of `check_dependence` as the report states it, and each profile's sizes."""

import xarray as xr

from rsstats.validation.dependence._check import check_dependence
from rsstats.validation.dependence._plots import figures
from rsstats.validation.harness._claim import Claim
from rsstats.validation.harness._job import Job
from rsstats.validation.harness._layout import checkable_problems


def _run_job(job: Job) -> xr.Dataset | None:
    problems = checkable_problems(job)
    if problems is not None and not (problems := [p for p in problems if p.model.inputs]):
        return None
    sizes = job.by_profile((50, 3000, 100), (200, 6000, 1000))
    return check_dependence(
        problems, stages=sizes[0], replications=sizes[1], samples=sizes[2], **job.check_options
    )


CLAIM = Claim(
    name="dependence",
    title="Dependent data and wrong families",
    origin="Ours. The long-run covariance is asymptotic, for stationary data.",
    statement=[
        "Every guarantee assumes independent data from the stated family. For stationary dependent "
        r"data, the variance of $\hat\theta$ is governed instead by the long-run covariance",
        r"$\Sigma_{LR} = \sum_{k=-\infty}^{\infty} \mathrm{Cov}(D_0, D_k)$",
        r"which long_run=True estimates by batch means of length about $\sqrt{N}$. The data are "
        r"a Gaussian AR(1) series with coefficient $\rho$, mapped to the input's distribution. "
        r"Coverage is claimed up to $\rho = 0.6$, with a margin of 0.03; stronger dependence needs "
        "longer batches than a short selection has.",
        "The controls ignore the dependence, or fit the wrong family. A wrong family biases the "
        "estimate, which no variance can repair: only the diagnostics help, and their false alarms "
        "are held to 1% with a margin of 1%.",
    ],
    run=_run_job,
    figures=figures,
)
