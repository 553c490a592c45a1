"""The four ways to learn how the means respond to θ, and what each asks of the runs.

The simulation reads these properties to know which runs to make. `estimators/_moments.py` keeps
the sums that each needs, and `estimators/_slopes.py` has the arithmetic of each.
"""

from typing import Any, NamedTuple

from rsstats._core.arguments import one_of


class GradientMethod(NamedTuple):
    """What one way of estimating the gradient asks of the runs.

    Attributes
    ----------
    name : str
    sees_draws : bool
        It learns from the draws of the ordinary runs, so none may be made out of sight.
    regresses : bool
        It also takes the draws' effect out of the outputs, for a degree of freedom a coordinate.
    nudges_inputs : bool
        It repeats each run with θ moved, and draws by inversion to keep those runs in step.
    is_noisy : bool
        The gradient has all the noise of the runs, and the estimate's variance does not count it.
    """

    name: str
    sees_draws: bool = False
    regresses: bool = False
    nudges_inputs: bool = False
    is_noisy: bool = False


REGRESSION = GradientMethod("regression", sees_draws=True, regresses=True)
LIKELIHOOD_RATIO = GradientMethod("likelihood_ratio", sees_draws=True, is_noisy=True)
CENTRAL_DIFFERENCES = GradientMethod("central_differences", nudges_inputs=True, is_noisy=True)
ANALYTIC = GradientMethod("analytic")

_BY_NAME = {each.name: each for each in (REGRESSION, LIKELIHOOD_RATIO, CENTRAL_DIFFERENCES)}


def gradient_method(given: Any) -> GradientMethod:
    """The method that a model's `gradient` argument stands for."""
    return ANALYTIC if callable(given) else _BY_NAME[one_of("gradient", given, _BY_NAME)]
