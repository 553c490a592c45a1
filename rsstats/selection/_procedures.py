"""Procedures: a band, and when to stop."""

import dataclasses
import inspect
from typing import Any

from rsstats._core.arguments import positive
from rsstats._core.described import Described
from rsstats._core.errors import SettingError
from rsstats._storage.settings import implied_arguments, stored_arguments, stored_text
from rsstats.bands._anytime import AnytimeBand
from rsstats.bands._band import Band
from rsstats.bands._constants import Constants
from rsstats.bands._exact import ExactBand
from rsstats.bands._kn import KNBand
from rsstats.bands._mcb import MCBBand
from rsstats.estimators._estimator import Estimator
from rsstats.estimators._moving_average import MovingAverage


class Procedure(Described):
    """Sequential elimination with any band.

    At each look, design i falls if δ̂_ij + w_ij < 0 for some survivor j. The procedure stops when
    one design is left, or when the band puts the leader within the tolerance of the best.

    Parameters
    ----------
    band : Band
    tolerance : float, optional
        The indifference zone ε, in the output's units. Without one, ties are never resolved.
    long_run : bool
        Estimate each input's covariance by batch means, for stationary data that are serially
        dependent. It costs data, and does not repair drift.

    Examples
    --------
    >>> procedure = rs.Procedure(rs.MCBBand(rs.Recentered(), alpha=0.1), tolerance=0.2)
    >>> procedure.estimator, procedure.alpha
    (Recentered(), 0.1)
    """

    def __init__(
        self, band: Band, *, tolerance: float | None = None, long_run: bool = False
    ) -> None:
        if not isinstance(band, Band) or not hasattr(band, "estimator"):
            raise SettingError(
                f"a procedure needs an instance of an rs.Band subclass whose __init__ calls "
                f"super().__init__(estimator, alpha=...), not {type(band).__name__}"
            )
        self.band = band
        if isinstance(band, KNBand) and tolerance is None:
            tolerance = band.tolerance
        none = tolerance is None or (tolerance == 0 and not isinstance(tolerance, bool))
        self.tolerance = None if none else positive("tolerance", tolerance)
        self.long_run = bool(long_run)

    @property
    def estimator(self) -> Estimator:
        """The band's estimator."""
        return self.band.estimator

    @property
    def alpha(self) -> float:
        """The band's error level."""
        return self.band.alpha

    def shown_arguments(self) -> dict[str, Any]:
        if type(self) not in BUILT_IN.values():
            return {"band": self.band, "tolerance": self.tolerance, "long_run": self.long_run}
        holders = (self, self.band, self.estimator)
        return {
            name: next(getattr(holder, name) for holder in holders if hasattr(holder, name))
            for name in inspect.signature(type(self)).parameters
        }


class SEIU(Procedure):
    """The paper's sequential elimination with the exact band; SEIU(IZ) with a tolerance.

    With known `constants` it selects the best design with probability at least 1 − α (Theorem 1),
    or one within the tolerance (Corollary 2). It is very conservative.

    Parameters
    ----------
    alpha, constants, warm_up
        See `ExactBand`.
    drop_rate
        See `MovingAverage`.
    tolerance
        See `Procedure`.

    Examples
    --------
    >>> rs.SEIU(alpha=0.1).band.guarantee  # its constants are estimated
    'heuristic'
    """

    def __init__(
        self,
        *,
        alpha: float = 0.05,
        drop_rate: float | str = 0.5,
        tolerance: float | None = None,
        constants: Constants | None = None,
        warm_up: int | None = None,
    ) -> None:
        estimator = MovingAverage(drop_rate)
        band = ExactBand(estimator, alpha=alpha, constants=constants, warm_up=warm_up)
        super().__init__(band, tolerance=tolerance)


class SEIUMCB(Procedure):
    """The paper's sequential elimination with the MCB band; SEIU-MCB(IZ) with a tolerance.

    Parameters
    ----------
    alpha, covariance, warm_up
        See `MCBBand`.
    drop_rate
        See `MovingAverage`.
    tolerance, long_run
        See `Procedure`.

    Examples
    --------
    >>> rs.SEIUMCB(alpha=0.1, drop_rate="optimal").estimator
    MovingAverage(drop_rate='optimal')
    """

    def __init__(
        self,
        *,
        alpha: float = 0.05,
        drop_rate: float | str = 0.5,
        tolerance: float | None = None,
        covariance: str = "finite",
        warm_up: int = 30,
        long_run: bool = False,
    ) -> None:
        estimator = MovingAverage(drop_rate)
        band = MCBBand(estimator, alpha=alpha, warm_up=warm_up, covariance=covariance)
        super().__init__(band, tolerance=tolerance, long_run=long_run)


class Anytime(Procedure):
    """Sequential elimination with the recentered estimator and the anytime band.

    It is the default, and this project's own. Its guarantee is asymptotic, like SEIU-MCB's, and it
    needs a fraction of the stages.

    Parameters
    ----------
    alpha, warm_up, curvature
        See `AnytimeBand`.
    tolerance, long_run
        See `Procedure`.

    Examples
    --------
    >>> rs.Anytime(alpha=0.1, tolerance=0.5).estimator
    Recentered()
    """

    def __init__(
        self,
        *,
        alpha: float = 0.05,
        tolerance: float | None = None,
        warm_up: int = 30,
        curvature: bool = True,
        long_run: bool = False,
    ) -> None:
        band = AnytimeBand(alpha=alpha, warm_up=warm_up, curvature=curvature)
        super().__init__(band, tolerance=tolerance, long_run=long_run)


class _KimNelson(Procedure):
    _update_variance: bool

    def __init__(
        self, *, alpha: float = 0.05, tolerance: float, n0: int = 10, small_sample: bool = True
    ) -> None:
        band = KNBand(
            alpha=alpha,
            tolerance=tolerance,
            n0=n0,
            update_variance=self._update_variance,
            small_sample=small_sample,
        )
        super().__init__(band)


class KN(_KimNelson):
    """Kim and Nelson's procedure, with variances fixed at the first look: a baseline.

    It ignores input uncertainty. The arguments are those of `KNBand`.

    Examples
    --------
    >>> rs.KN(tolerance=0.5)
    KN(alpha=0.05, tolerance=0.5, n0=10, small_sample=True)
    """

    _update_variance = False


class KNPlusPlus(_KimNelson):
    """KN++, which updates the variances at every look: a baseline.

    It ignores input uncertainty. The arguments are those of `KNBand`.

    Examples
    --------
    >>> rs.KNPlusPlus(tolerance=0.5).band.update_variance
    True
    """

    _update_variance = True


BUILT_IN: dict[str, type[Procedure]] = {
    kind.__name__: kind for kind in (SEIU, SEIUMCB, Anytime, KN, KNPlusPlus)
}


def method_settings(procedure: Procedure) -> dict[str, Any]:
    """The name and arguments, as JSON holds them."""
    settings: dict[str, Any] = {"name": type(procedure).__name__}
    for name, value in stored_arguments(type(procedure), procedure.shown_arguments()).items():
        if isinstance(value, Constants):
            value = dataclasses.asdict(value)
        settings[name] = stored_text(value) if isinstance(value, Band) else value
    return settings


def procedure_from_settings(settings: dict[str, Any]) -> Procedure | None:
    """The built-in procedure that `Procedure._settings` described, or None for any other."""
    arguments = dict(settings)
    kind = BUILT_IN.get(arguments.pop("name"))
    if arguments.get("constants"):
        arguments["constants"] = Constants(**arguments["constants"])
    return kind(**implied_arguments(kind) | arguments) if kind and "band" not in arguments else None


def checked_procedure(procedure: Any) -> Procedure:
    if not isinstance(procedure, Procedure):
        raise SettingError(
            f"the procedure must be one such as rs.Anytime(), or rs.Procedure(band): {procedure!r}"
        )
    return procedure
