"""From a band's misses to the coverage check's figures, verdicts and findings."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from rsstats._core.arrays import Array
from rsstats.bands._anytime import AnytimeBand
from rsstats.bands._exact import ExactBand
from rsstats.problems._catalogue import linear
from rsstats.problems._problem import Problem
from rsstats.validation.coverage._bands import BandUnderTest
from rsstats.validation.coverage._measures import COVARIANCES, SAMPLED, SCOPES
from rsstats.validation.harness import _layout as layout
from rsstats.validation.harness._empirical import empirical_problems, refusal, role_for
from rsstats.validation.harness._labels import numbered_where_repeated
from rsstats.validation.harness._problems import reference_problems
from rsstats.validation.harness._sentences import from_stage_text
from rsstats.validation.harness._sheet import Sheet, trusted_from
from rsstats.validation.harness._stages import Sample
from rsstats.validation.harness._verdicts import Cell, Measured, Role
from rsstats.validation.harness._walks import WalkPlan

_ONE_LOOK, _ONE_LOOK_PAIRS, _JOINT, _ALL_LOOKS, _ALL_LOOKS_PAIRS = range(len(SCOPES))
_ESTIMATED, _TRUE = range(len(COVARIANCES))
_ZIP_INTERVALS = 100
_SCOPE_NAMES = ("one_look", "pairs", "joint", "all_looks", "all_looks_pairs")


@functools.cache
def normal_problem() -> Problem:
    """A problem whose errors are normal at every stage, and mostly due to its two inputs."""
    problem = linear([0.5, 0.2, 0], gradients=np.array([[1, 0], [0, 1], [-1, -0.5]]), noise=0.5)
    problem.name = "linear (3 designs, normal)"
    return problem


def empty_sheet(
    problems: Sequence[Problem],
    schedules: Sequence[str],
    tested_bands: Sequence[BandUnderTest],
    stages: Sequence[int],
    alphas: Sequence[float],
) -> Sheet:
    sheet = Sheet(
        problem=numbered_where_repeated(problem.name for problem in problems),
        schedule=schedules,
        band=[tested.label for tested in tested_bands],
        covariance=COVARIANCES,
        scope=SCOPES,
        stage=stages,
        looks=("one look", "all looks"),
        alpha=alphas,
        sample=np.arange(_ZIP_INTERVALS),
    )
    each = "problem schedule band"
    sheet.declare("band", {"nominal": "nominal coverage"})
    sheet.put(slice(None), nominal=[1 - tested.band.alpha for tested in tested_bands])
    final = {f"coverage_{k}": scope for k, scope in zip(_SCOPE_NAMES, SCOPES, strict=True)}
    sheet.declare(f"{each} covariance", final, "Coverage at the last stage")
    sheet.declare(f"{each} covariance scope stage", {"coverage": "coverage"})
    sheet.declare(f"{each} looks alpha", {"calibration": "coverage"}, "Coverage at each level")
    widths = {"width": "mean width", "relative_width": "width in standard errors"}
    sheet.declare(f"{each} stage", widths, "Widths for the two best designs")
    trust = {"trusted_from": "stage from which each look, taken alone, covers as it should"}
    sheet.declare(each, trust, "From which stage on")
    zipped = {
        "zip_error": "error of the estimated difference",
        "zip_above": "reach of the interval above the estimate",
        "zip_below": "reach of the interval below the estimate",
    }
    sheet.declare("problem band sample", zipped)
    return sheet


def record_band(
    sheet: Sheet,
    index: tuple[int, ...],
    tested: BandUnderTest,
    walk: WalkPlan,
    sample: Sample,
    k: int,
) -> list[Cell]:
    """Fill in one band's figures on one problem and schedule. It is band `k` of the sample."""
    missed, looked = sample.observed[f"missed {k}"], sample.observed[f"looked {k}"]

    def covered(misses: Array, t: int, ever: bool) -> Measured | None:
        counted = looked[:, : t + 1].any(axis=1) if ever else looked[:, t]
        if not counted.any() or (ever and not tested.sequential):
            return None
        counted = counted | ever | sample.failed
        hits = counted & ~misses & ~sample.failed
        return Measured.proportion(int(hits.sum()), int(counted.sum()))

    found, last = {}, len(walk.stages) - 1
    for t, c, s in np.ndindex(missed.shape[1:]):
        if measured := covered(missed[:, t, c, s], t, s >= _ALL_LOOKS):
            found[t, c, s] = measured
            sheet.put((*index, c, s, t), coverage=measured)
            if t == last:
                sheet.put((*index, c), **{f"coverage_{_SCOPE_NAMES[s]}": measured})
    calibration = sample.observed.get(f"calibration {k}", np.empty((0, 0, 2)))
    for a, ever in np.ndindex(calibration.shape[1:]):
        if measured := covered(calibration[:, a, ever], last, bool(ever)):
            sheet.put((*index, ever, a), calibration=measured)
    _record_widths(sheet, index, tested, walk, sample, k)

    alpha, never = tested.band.alpha, Measured(np.nan, np.nan, 0)
    path = [found.get((t, _ESTIMATED, _ONE_LOOK), never) for t in range(last + 1)]
    if tested.sequential:
        first = trusted_from(walk.stages, path, "at least", 1 - alpha, alpha / 4)
    else:
        first = trusted_from(walk.stages, path, "equal", 1 - alpha, alpha / 2)
    sheet.put(index, trusted_from=first)
    final = {key[1:]: measured for key, measured in found.items() if key[0] == last}
    return list(_cells(sheet, index, tested, walk, final, bool(sample.failed.any())))


def _record_widths(
    sheet: Sheet,
    index: tuple[int, ...],
    tested: BandUnderTest,
    walk: WalkPlan,
    sample: Sample,
    k: int,
) -> None:
    unfailed, problem = ~sample.failed[:SAMPLED], walk.problem
    widths, errors = (
        sample.observed[f"{name} {k}"][:SAMPLED][unfailed] for name in ("widths", "error")
    )
    pair, estimator = layout.best_and_rivals(problem)[:2], tested.band.estimator
    for t, stage in enumerate(walk.stages):
        own = widths[:, t, 0]
        if len(own := own[~np.isnan(own)]) and np.isfinite(own).all():
            sheet.put((*index, t), width=(width := Measured.mean(own)))
            if stage >= walk.first_estimate:
                variance = layout.true_difference_cov(
                    problem, estimator, walk.schedule, stage, pair, walk.warm_up
                )[0]
                sd = Measured.exact(np.sqrt(variance.item()) or np.nan)
                sheet.put((*index, t), relative_width=width.divided_by(sd))
    if index[1] == sheet.first_schedule(index[0]):
        above, below = widths[:_ZIP_INTERVALS, -1].T
        at = index[0], index[2], slice(len(above))
        sheet.put(at, zip_error=errors[:_ZIP_INTERVALS, -1], zip_above=above, zip_below=below)


def _is_exact(tested: BandUnderTest, problem: Problem, covariance: int) -> bool:
    """Whether the band's finite-sample guarantee applies."""
    band = tested.band
    if type(band) is ExactBand and band.constants is None and covariance == _TRUE:
        return problem.sub_gaussian and not isinstance(band.estimator.drop_rate, str)
    return problem.sub_gaussian and band.guarantee == "exact"


def _cells(
    sheet: Sheet,
    index: tuple[int, ...],
    tested: BandUnderTest,
    walk: WalkPlan,
    final: dict[tuple[int, int], Measured],
    failures: bool,
) -> Iterator[Cell]:
    """One band's verdict cells. `final` is its last stage's coverage, by covariance and scope."""
    band, problem, last = tested.band, walk.problem, walk.stages[-1]
    target, slack = 1 - band.alpha, band.alpha / 4
    where = f"{sheet.coords['problem'][index[0]]}, {tested.label}"
    where += f", {sheet.coords['schedule'][index[1]]} batches, stage {last}"
    normal, empirical = problem is normal_problem(), problem in empirical_problems()
    large = layout.is_large_sample(walk.schedule, last)
    if not tested.sequential:
        settled = large and (normal or empirical or problem in reference_problems())
        role: Role = "claim" if settled and not failures else "finding"
        role = role_for(band.estimator, problem, role)
        if (_ESTIMATED, _ONE_LOOK) in final:
            one, joint = final[_ESTIMATED, _ONE_LOOK], final[_ESTIMATED, _JOINT]
            yield Cell("Coverage at a single look", where, one, "equal", target, 2 * slack, role)
            statement = "Coverage of Theorem 2's joint intervals"
            yield Cell(statement, where, joint, "at least", target, slack, role)
        return
    as_shipped = repr(band) == repr(AnytimeBand(alpha=band.alpha))
    for c, covariance in enumerate(COVARIANCES):
        exact, setting = _is_exact(tested, problem, c), f"{where}, {covariance} covariance"
        promised = exact or (normal and c == _TRUE and band.guarantee == "asymptotic")
        promised |= empirical and large and as_shipped and c == _ESTIMATED
        role = "control" if tested.control else "claim" if promised and not failures else "finding"
        pairs = isinstance(band, ExactBand)
        if (measured := final.get((c, _ALL_LOOKS_PAIRS if pairs else _ALL_LOOKS))) is not None:
            statement = "Coverage over all looks" + " and all pairs" * pairs
            yield Cell(statement, setting, measured, "at least", target, slack * (not exact), role)


def findings(
    sheet: Sheet, tested_bands: Sequence[BandUnderTest], chosen: Sequence[Problem]
) -> Iterator[str]:
    values, problems, last = sheet.values, sheet.coords["problem"], sheet.coords["stage"][-1]
    for b, tested in enumerate(tested_bands):
        if tested.control or all(refusal(tested.band, problem) for problem in chosen):
            continue
        label, nominal = tested.label, f"{1 - tested.band.alpha:.1%}".replace(".0%", "%")
        coverage = values["coverage_all_looks" if tested.sequential else "coverage_one_look"]
        own = coverage[:, :, b, _ESTIMATED]
        if np.isnan(own).all():
            yield f"{label} takes no look by stage {last}, so its coverage was not measured."
            continue
        if not tested.sequential:
            measured = ~np.isnan(own).all(axis=1)
            firsts = [
                sheet.latest_over_schedules("trusted_from", p)[b]
                for p in np.flatnonzero(measured).tolist()
            ]
            yield (
                f"{label}, with estimated covariance, covers within α/2 of its nominal {nominal} "
                f"{from_stage_text(problems[measured], firsts, last)}."
            )
            continue
        text = (
            f"Over all looks to stage {last}, {label} (nominal {nominal}) covers at worst "
            f"{_worst_case(sheet, b, _ESTIMATED)}, and {_worst_case(sheet, b, _TRUE)}."
        )
        if np.nanmin(coverage[:, :, b]) == 1:
            text = f"{label} never missed for the best design to stage {last} (nominal {nominal})."
        if isinstance(tested.band, ExactBand):
            text += _all_pairs_sentence(sheet, b)
        if not np.isnan(widths := values["relative_width"][:, :, b, -1]).all():
            least, most = np.nanmin(widths), np.nanmax(widths)
            text += f" At that stage it is {least:.1f} to {most:.1f} standard errors wide."
        if np.isnan(values["calibration"][:, :, b]).all():
            text += " Its widths do not follow `alpha`, so it was tested at its own level only."
        yield text + _overspending_sentence(sheet, b)


def _all_pairs_sentence(sheet: Sheet, b: int) -> str:
    """The exact band claims more than the others: all pairs, on both sides."""
    name = "coverage_all_looks_pairs"
    if not (sheet.values[name][:, :, b] < 1).any():
        return " No pair was ever outside it."
    return (
        f" Over all pairs it covers at worst {_worst_case(sheet, b, _ESTIMATED, name)}, and "
        f"{_worst_case(sheet, b, _TRUE, name)}."
    )


def _worst_case(sheet: Sheet, b: int, c: int, name: str = "coverage_all_looks") -> str:
    coverage, se = (sheet.values[f"{name}{end}"][:, :, b, c] for end in ("", "_se"))
    p, _ = at = np.unravel_index(np.nanargmin(coverage), coverage.shape)
    figure = f"{coverage[at]:.1%} ± {se[at]:.1%}" if se[at] else f"{coverage[at]:.0%} of the sample"
    return f"{figure} with {COVARIANCES[c]} covariance, on {sheet.coords['problem'][p]}"


def _overspending_sentence(sheet: Sheet, b: int) -> str:
    """A sentence on the level that band b overspends most, if it does so by two standard errors."""
    if "calibration_se" not in sheet.values:
        return ""
    coverage, se = (sheet.values[name][:, :, b, 1] for name in ("calibration", "calibration_se"))
    alphas = sheet.coords["alpha"]
    excess = np.where(1 - coverage - 2 * se > alphas, (1 - coverage) / alphas, 0)
    p, _, a = at = np.unravel_index(excess.argmax(), excess.shape)
    if not excess[at]:
        return ""
    return (
        f" At α = {alphas[a]:g} it misses {1 - coverage[at]:.1%} ± {se[at]:.1%} of the time on "
        f"{sheet.coords['problem'][p]}, the worst of the levels and settings tried."
    )
