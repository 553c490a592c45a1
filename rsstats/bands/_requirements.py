"""What a band asks of the elimination that runs it."""

from dataclasses import dataclass

from rsstats._core.arrays import Array
from rsstats.simulation._model import Model


@dataclass(frozen=True)
class Requirements:
    """When looks may start, and which running sums are kept.

    Bands with equal requirements can be checked on the same simulated stages.

    Attributes
    ----------
    runs, observations : int
        The warm-up: the runs, and the observations of every input, before the first look.
    gradients, skewness : bool
        See `Band`.
    curvature : bool
        Keep the third moments of the runs, which show how the means bend in θ.
    guards : bool
        Keep the third and fourth moments of the designs' differences and of the inputs, and
        compare no flat pair while the selection is young.
    first_cov : bool
        Keep the outputs' covariance as it was at the first look.
    varied_data : bool
        Looks wait until every input has shown two different values.
    estimates_noise : bool
        The widths rest on the outputs' sample variance, so a variance of 0 deserves a warning.
    """

    runs: int
    observations: int
    gradients: bool
    skewness: bool
    curvature: bool = False
    guards: bool = False
    first_cov: bool = False
    varied_data: bool = True
    estimates_noise: bool = True

    @property
    def powers(self) -> int:
        """The highest order of the inputs' moments."""
        return 4 if self.guards else 3 if self.skewness else 2

    @property
    def before_draws(self) -> int:
        """The observations that an empirical input needs before any run."""
        return max(self.observations, 1)

    def warm(self, model: Model, observations: Array, runs: Array) -> Array:
        """Whether the warm-up is over. A regression on d coordinates also needs d + 3 runs."""
        least = max(self.runs, model.regressors + 3 if self.gradients and model.regressors else 0)
        return (observations >= self.observations).all(axis=-1) & (runs >= least)
