"""The result of a selection."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from rsstats._core.arrays import Array, ratio
from rsstats._core.errors import SettingError
from rsstats._storage.datasets import provenance
from rsstats.bands._exact import ExactBand
from rsstats.estimators._evidence import Estimate
from rsstats.estimators._labelled import covariance_dataset
from rsstats.estimators._truth import Truth
from rsstats.selection._cautions import cautions, diagnoses
from rsstats.selection._decision import Status
from rsstats.selection._kernel import State
from rsstats.selection._plan import Plan, forecast
from rsstats.selection._procedures import Procedure, method_settings
from rsstats.selection._summary import Summary, summarize
from rsstats.selection._trace import StageRecord, in_own_sign, trace_dataset
from rsstats.simulation._model import Model, model_settings
from rsstats.simulation._schedules import DataSizes, Schedule, SizeRule, Sizes
from rsstats.theory import pair_variances

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What a selection has found so far. It comes from `select`, `compare` or `Selection.result`.

    Attributes
    ----------
    model : Model
    procedure : Procedure
    seed : int
        The seed given, or the one chosen if none was.

    Examples
    --------
    >>> problem = rs.problems.quadratic()
    >>> result = rs.select(problem.model, problem.batches(10, seed=0), runs=10, seed=0)
    >>> result.best, result.status, result.survivors
    (2.0, 'selected', [2.0])
    """

    model: Model
    procedure: Procedure
    seed: int
    _runs: SizeRule
    _state: State
    _records: tuple[StageRecord, ...]
    _data: tuple[tuple[Array, ...], ...]
    _unused: tuple[Any, ...] = field(default=())
    _notes: tuple[str, ...] = field(default=())
    _faults: tuple[str, ...] = field(default=())
    _drawn: frozenset[str] = field(default=frozenset())

    @property
    def stages(self) -> int:
        """The number of batches used."""
        return len(self._records)

    @property
    def status(self) -> str:
        """`selected` (one design is left), `within_tolerance` or `undecided`."""
        return status_of(self.model, self._records).name.lower()

    @property
    def _leader(self) -> int:
        return self._records[-1].leader if self._records else 0

    @property
    def best(self) -> Any:
        """The chosen design, or the leader if undecided (the first design before any run)."""
        return self.model.designs[self._leader]

    @property
    def survivors(self) -> list[Any]:
        """The designs not ruled out. They hold the best with probability 1 − α."""
        return [self.model.designs[k] for k in self._state.columns[self._state.alive[0]]]

    @property
    def epsilon(self) -> float:
        """How far `best` can be from the true best, with probability 1 − α (Corollary 1).

        It is infinite before the first look.
        """
        for record in reversed(self._records):
            if record.looked:
                return record.epsilon
        return 0.0 if len(self.model.designs) == 1 else np.inf

    @property
    def guarantee(self) -> str:
        """The kind of claim made: `exact`, `asymptotic` or `heuristic`."""
        band, families = self.procedure.band, self.model.inputs.values()
        unmet = isinstance(band, ExactBand) and not all(each.light_tailed for each in families)
        return "heuristic" if unmet else band.guarantee

    @property
    def observations(self) -> dict[str, int]:
        """The observations used, by input."""
        counts = self._state.counts.observations[0].tolist()
        return dict(zip(self.model.inputs, counts, strict=True))

    @property
    def runs(self) -> int:
        """The runs made, summed over designs, without those for central differences."""
        return sum(record.runs * len(record.columns) for record in self._records)

    @property
    def parameters(self) -> dict[str, dict[str, float]]:
        """The fitted ordinary parameters of each input that has data."""
        return {
            name: {key: float(value[0]) for key, value in fit.sampler().parameters.items()}
            for name, fit in zip(self.model.inputs, self._state.fits, strict=True)
            if fit.count[0]
        }

    @cached_property
    def warnings(self) -> list[str]:
        """Every reason seen to doubt the guarantee, `diagnose`'s findings among them."""
        return [*self._notes, *self._faults, *cautions(self)]

    @cached_property
    def _diagnoses(self) -> list[str]:
        return list(diagnoses(self))

    def _intervals(self) -> tuple[Array, Array, Array, Array]:
        """Each design's latest estimate and limits, in its own sign, and the stage that it fell."""
        values = np.tile([[np.nan], [-np.inf], [np.inf]], len(self.model.designs))
        fell = np.zeros(len(self.model.designs), dtype=int)
        for stage, record in enumerate(self._records, 1):
            values[0, record.columns] = record.estimate
            if record.looked:
                values[1:, record.columns] = record.lower, record.upper
            fell[record.columns[~record.alive]] = stage
        estimate, lower, upper = in_own_sign(self.model, *values)
        return estimate, lower, upper, fell

    def conf_int(self) -> "pd.DataFrame":
        """Joint 1 − α intervals for each design's mean less the best of the other means.

        The columns are `lower` and `upper`, in the output's own sign and units. A design that fell
        keeps the interval that it had then. The intervals are infinite before the first look.
        """
        import pandas as pd

        _, lower, upper, _ = self._intervals()
        index = pd.Index(self.model.design_labels.coordinate, name="design")
        return pd.DataFrame({"lower": lower, "upper": upper}, index=index)

    @cached_property
    def _estimate(self) -> Estimate:
        """The estimate for the designs that entered the last stage."""
        if not self._state.counts.runs[0]:
            raise SettingError("there is no estimate yet: no run has been made")
        entered = replace(self._state, alive=np.ones_like(self._state.alive))
        return self.procedure.estimator.estimate(entered.evidence(self.model))

    def cov(self, reference: Any = None) -> "xr.Dataset":
        """The estimated covariance of the means of the designs that entered the last stage.

        It has the form of `Estimator.stage_cov`, and `reference` means the same.
        """
        return covariance_dataset(self._estimate, reference, measured=True)

    @property
    def _rival(self) -> int | None:
        """The design that is hardest to tell from the leader, of those in the last stage."""
        if len(self._state.columns) < 2 or not self._state.counts.runs[0]:
            return None
        mean, columns = self._estimate.mean[0], self._state.columns
        leader = int(np.searchsorted(columns, self._leader))
        ease = (mean[leader] - mean) / np.maximum(self._estimate.sd[0, leader], 1e-150)
        return int(columns[np.where(columns == self._leader, np.inf, ease).argmin()])

    def shares(self) -> "xr.DataArray":
        """Each input's share, and the simulation's, of the variance of the leader's narrowest lead.

        The dimension `source` holds the inputs' names and then "simulation". The attribute `rival`
        names the design that is hardest to tell from the leader.
        """
        import xarray as xr

        parts, rival = np.zeros(len(self.model.inputs) + 1), self._rival
        if rival is not None:
            estimate = self._estimate
            pair = tuple(np.searchsorted(self._state.columns, [self._leader, rival]))
            alone = estimate.input_weights * np.eye(len(parts) - 1)[:, None, :]
            covs = [*map(estimate.evidence.input_part, alone), estimate.su]
            parts = np.array([pair_variances(cov[0])[pair] for cov in covs])
        sources = {"source": [*self.model.inputs, "simulation"]}
        attrs = {} if rival is None else {"rival": self.model.design_labels.texts[rival]}
        return xr.DataArray(ratio(parts, parts.sum()), sources, "source", "share", attrs)

    def plan(self, data: DataSizes | None = None, runs: Sizes | None = None) -> Plan:
        """Forecast the stages still needed, if `data` and `runs` (by default, as so far) go on."""
        names = self.model.inputs
        if self.status != "undecided":
            return Plan(0.0, 0.0, 0.0, 0.0, dict.fromkeys(names, 0.0))
        if not any(record.looked for record in self._records):
            raise SettingError("a forecast needs the first look; until then, use rs.plan")
        past = np.array([[*record.sizes, record.runs] for record in self._records], dtype=float)
        future = past.mean(axis=0)
        future[-1] = (self._runs if runs is None else SizeRule.parse("runs", runs)).mean
        if data is not None:
            future[:-1] = [rule.mean for rule in Schedule.parse(names, data, 1).data.values()]
        estimate = self.procedure.estimator.estimate(self._state.pruned().evidence(self.model))
        seen, skewness = estimate.evidence, self.procedure.band.skewness
        truth = Truth(
            self.model,
            seen.columns,
            estimate.mean[0],
            seen.gradient[0],
            seen.output_cov[0],
            seen.residual_cov[0],
            tuple(cov[0] for cov in seen.input_cov),
            tuple(cumulant[0] for cumulant in (seen.input_cumulants if skewness else ())),
        )
        return forecast(truth, self.procedure, past, future, estimate.sd[0])

    def summary(self) -> Summary:
        """The choice, its guarantee, the intervals and the warnings, as text that notebooks show
        as a table."""
        return summarize(self)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each design's interval against the stage, and where it fell."""
        from rsstats.selection._plot import plot_trace

        return plot_trace(self.to_dataset(), ax=ax)

    def to_dataset(self) -> "xr.Dataset":
        """Every stage's estimates, intervals and survivors, with the settings as attributes."""
        dataset = trace_dataset(self.model, self._records)
        dataset["eliminated_at"] = "design", self._intervals()[3]
        dataset.attrs = provenance("selection", self.seed, self._settings())
        dataset.attrs |= {
            "status": self.status,
            "best": self.model.design_labels.texts[self._leader],
        }
        return dataset

    def _settings(self) -> Mapping[str, Any]:
        return {
            "model": model_settings(self.model),
            "procedure": method_settings(self.procedure),
            "runs": self._runs.settings(),
        }

    def __repr__(self) -> str:
        return (
            f"Result(best={self.best!r}, status={self.status!r}, stages={self.stages}, "
            f"survivors={self.survivors!r:.200})"
        )

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def status_of(model: Model, records: Any) -> Status:
    return Status(records[-1].status) if records else Status(len(model.designs) == 1)
