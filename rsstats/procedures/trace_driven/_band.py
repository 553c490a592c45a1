"""The weights, covariances and widths of trace-driven selection, for a problem with known truth."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from rsstats._core.arguments import whole
from rsstats._core.arrays import Array
from rsstats._core.errors import SettingError
from rsstats.bands._anytime import AnytimeBand
from rsstats.bands._band import Band, checked_widths, true_estimate
from rsstats.bands._guarantee import Guarantee
from rsstats.estimators._counts import Counts
from rsstats.estimators._covariance import PAIR, Covariance, covariance_dataset, pair_coords
from rsstats.estimators._estimator import Estimator
from rsstats.estimators._evidence import Estimate, Evidence
from rsstats.estimators._recentered import Recentered
from rsstats.estimators._truth import HasTruth, TrueEvidence, size_table, truth_of
from rsstats.procedures.trace_driven._bernstein import BernsteinBand, interval_lengths
from rsstats.procedures.trace_driven._moments import TrialMoments, trial_moments, trials_allowed
from rsstats.procedures.trace_driven._progress import TrialCounts
from rsstats.simulation._model import Model
from rsstats.simulation._schedules import DataSizes, Schedule, Sizes

if TYPE_CHECKING:
    import xarray as xr

_MOST_REPEATS = 1_000_000


def band_on_trials(model: Model, alpha: float) -> Band:
    """The band that takes this model's trials as the independent runs of one with no inputs."""
    lengths = interval_lengths(model)
    return AnytimeBand(alpha=alpha) if lengths is None else BernsteinBand(alpha, lengths)


class TrialMean(Estimator):
    """The mean of all trials, each of which averages `repeats` runs on the same observations.

    Its covariance is one trial's over the number of trials. In the datasets, `iu` is the part that
    comes from the trials' observations and `su` the part from the simulator's own noise. A trial
    does not show which input caused what, so `iu_by_input` is NaN if there are several.
    """

    def __init__(self, repeats: int = 1) -> None:
        self.repeats = whole("repeats", repeats, most=_MOST_REPEATS)

    @property
    def omega_iu(self) -> float:
        """1: each observation serves one trial."""
        return 1.0

    @property
    def omega_su(self) -> float:
        """1: every trial counts."""
        return 1.0

    @property
    def omega_unspanned(self) -> float:
        """1: a trial sees the observations themselves, and not their features."""
        return 1.0

    def estimate(self, evidence: Evidence) -> Estimate:
        _only_in_trace_driven(self)

    def asymptotic_cov(
        self, problem: HasTruth, data: DataSizes | None = None, runs: Sizes = 1, *,
        reference: Any = None, warm_up: int = 30,
    ) -> "xr.Dataset":  # fmt: skip
        """The limit of t × the covariance: one trial's, over the attribute `trials` a stage."""
        schedule = Schedule.parse(truth_of(problem).model.inputs, data, runs)
        moments = trial_moments(problem, self.repeats)
        sizes = np.array([[rule.mean for rule in schedule.data.values()]])
        trials = trials_allowed(sizes, moments.uses, np.array([schedule.runs.mean]))
        return _true_cov(truth_of(problem).model, moments, trials, reference)

    def stage_cov(
        self, problem: HasTruth, data: DataSizes | None = None, runs: Sizes = 1, *, stage: int,
        reference: Any = None, warm_up: int = 30,
    ) -> "xr.Dataset":  # fmt: skip
        """The covariance at one stage: one trial's, over the attribute `trials` so far."""
        trials = self.trials_by_stage(problem, data, runs, stage)[-1]
        if not trials.all():
            raise SettingError(f"there is no estimate at stage {stage}: no trial has been made yet")
        moments = trial_moments(problem, self.repeats)
        return _true_cov(truth_of(problem).model, moments, trials, reference)

    def trials_by_stage(
        self, problem: HasTruth, data: DataSizes | None, runs: Sizes, stage: int
    ) -> Array:
        """Internal. The trials so far (stages, R), if each uses the mean number of observations."""
        schedule = Schedule.parse(truth_of(problem).model.inputs, data, runs)
        observations, offered = (sizes.cumsum(axis=0) for sizes in size_table(schedule, stage))
        uses = trial_moments(problem, self.repeats).uses
        return np.floor(trials_allowed(observations, uses, offered))


class TrialBand(Band):
    """The band of `TraceDriven`: exact on a model with bounds, and otherwise the anytime band.

    Its `guarantee` is the weaker of the two. `TraceDriven.guarantee` gives that on a model.
    """

    guarantee, gradients = "asymptotic", False
    estimator: TrialMean

    def __init__(self, *, alpha: float = 0.05, repeats: int = 1) -> None:
        super().__init__(TrialMean(repeats), alpha=alpha, warm_up=1)
        self.repeats = self.estimator.repeats

    def widths(self, estimate: Estimate) -> Array:
        _only_in_trace_driven(self)

    def check_model(self, model: Model) -> None:
        _only_in_trace_driven(self)

    def half_width(
        self, problem: HasTruth, data: DataSizes | None = None, runs: Sizes = 1, *, stage: int
    ) -> "xr.DataArray":
        """The band at one stage while all designs survive, as in `Band.half_width`.

        With bounds, the sum of squared prediction errors is taken at its expectation.
        """
        import xarray as xr

        trials = np.diff(self.estimator.trials_by_stage(problem, data, runs, stage), 1, 0, 0)
        truth = trial_moments(problem, self.repeats).truth
        band = band_on_trials(truth_of(problem).model, self.alpha)
        estimate, looked = true_estimate(band, truth, np.empty((*trials.shape, 0), int), trials)
        widths = np.where(looked[:, None, None], checked_widths(band, estimate), np.inf)
        coords = pair_coords(truth.model, truth.columns)
        return xr.DataArray(widths.mean(axis=0), coords, PAIR, name="half_width")

    def guarantee_on(self, model: Model, tolerance: float | None) -> Guarantee:
        if model.bounds is None:
            return Guarantee("asymptotic")
        return Guarantee("exact", conditions="the model's bounds always hold")


def _only_in_trace_driven(part: Any) -> NoReturn:
    raise SettingError(
        f"{type(part).__name__} works on trials, which only rs.TraceDriven makes; use that as the "
        "procedure"
    )


def _true_cov(model: Model, moments: TrialMoments, trials: Array, reference: Any) -> "xr.Dataset":
    counts = Counts.of(np.empty((1, len(trials), 0), int), trials[None])
    covariance = Covariance.of(Recentered().estimate(TrueEvidence(moments.truth, counts)))
    from_data = moments.from_data / trials[:, None, None]
    return _split_cov(model, covariance, from_data, float(trials.mean()), reference)


def measured_cov(
    model: Model, covariance: Covariance, trials: TrialCounts, reference: Any
) -> "xr.Dataset":
    """A live selection's. Its parts are known only if the data or the noise is its one source."""
    share = (np.nan if trials.noisy else 1.0) if trials.used.any() else 0.0
    return _split_cov(model, covariance, share * covariance.su, trials.made, reference)


def _split_cov(
    model: Model, covariance: Covariance, from_data: Array, trials: float, reference: Any
) -> "xr.Dataset":
    """The `covariance` of the mean of some `trials`, as the part `from_data` and the noise."""
    dataset = covariance_dataset(covariance, reference).drop_dims("input")
    iu = covariance_dataset(replace(covariance, su=from_data), reference)["su"].values
    dataset["iu"].values, dataset["su"].values = iu, dataset["total"].values - iu
    inputs = len(model.inputs)
    by_input = np.tile(iu if inputs == 1 else np.where(iu == 0, 0, np.nan), (inputs, 1, 1))
    dataset["iu_by_input"] = ("input", *PAIR), by_input, {"long_name": "input part, by input"}
    names = np.array(list(model.inputs), dtype=str)
    return dataset.assign_coords(input=names).assign_attrs(trials=trials)
