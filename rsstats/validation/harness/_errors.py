"""The observer that the checks of covariance and of normality share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.errors import SettingError
from rsstats.estimators._estimator import Estimator
from rsstats.validation.harness._stages import WalkedStage
from rsstats.validation.harness._walks import WalkPlan


@dataclass(frozen=True)
class Errors:
    """An observer of the errors in the differences between `designs[0]` and the other `designs`.

    It gives `error` (R, stages, estimators, rivals), and, if `with_sd`, each estimator's own
    standard error for the first rival as `sd` (R, stages, estimators). Both are NaN at the stages
    before an empirical input's warm-up is sure to have ended.
    """

    estimators: Sequence[Estimator]
    designs: Sequence[int]
    with_sd: bool = False

    def __call__(
        self, walk: WalkPlan, start: int, stages: Iterator[WalkedStage]
    ) -> dict[str, Array]:
        errors, sds, (first, *rivals) = [], [], self.designs
        for stage in stages:
            if stage.number not in walk.stages:
                continue
            evidence = stage.evidence()
            if stage.number < walk.first_estimate:
                unknown = np.full((len(evidence.alive), len(rivals)), np.nan)
                errors += [unknown] * len(self.estimators)
                sds += [unknown[:, 0]] * len(self.estimators) * self.with_sd
                continue
            for estimator in self.estimators:
                estimate = estimator.estimate(evidence)
                if np.shape(estimate.mean) != evidence.alive.shape:
                    raise SettingError(
                        f"{type(estimator).__name__}.estimate gave means of shape "
                        f"{np.shape(estimate.mean)} at stage {evidence.stage}, "
                        f"not {evidence.alive.shape}"
                    )
                error = estimate.mean - walk.problem.true_values.means
                errors.append(error[:, [first]] - error[:, rivals])
                if self.with_sd:
                    sds.append(np.broadcast_to(estimate.sd[:, first, rivals[0]], len(error)))
        shape = (-1, len(walk.stages), len(self.estimators))
        seen = {"error": np.stack(errors, axis=1).reshape(*shape, len(rivals))}
        return seen | ({"sd": np.stack(sds, axis=1).reshape(shape)} if sds else {})
