"""The claim of `check_forecast` as the report states it, and each profile's sizes."""

import xarray as xr

from rsstats.validation.forecast._check import check_forecast
from rsstats.validation.forecast._plots import figures
from rsstats.validation.harness._claim import Claim
from rsstats.validation.harness._job import Job


def _run_job(job: Job) -> xr.Dataset:
    replications, selections = job.by_profile((400, 0), (4000, 30 if job.problems else 300))
    return check_forecast(
        job.problems, replications=replications, selections=selections, **job.check_options
    )


CLAIM = Claim(
    name="forecast",
    title="Forecasts of the stages to a decision",
    origin="Ours, and a heuristic.",
    statement=[
        "The forecast is the first stage at which the theoretical band is narrower than the true "
        "gap to every rival:",
        r"$\hat\tau = \min\{t : \delta_{bj} > w_{jb}(t) \ \mathrm{for\ all}\ j\}$",
        "It ignores that noise stops some selections early and others late, so it is a guide to "
        "the size of the job. The mean stages should lie between 0.5 and 1.5 times it, also when "
        "the runs, or the data of the input that helps most, are doubled. The control is a "
        "forecast made as if data were unlimited.",
    ],
    run=_run_job,
    figures=figures,
)
