"""Running every check, and what their verdicts come to."""

import importlib
import itertools
import json
import re
import shlex
import time
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath
from typing import Any

import xarray as xr

from rsstats._core.arguments import one_of, whole, worker_count
from rsstats._core.cluster import connected
from rsstats._core.errors import SettingError, StorageError
from rsstats._core.version import __version__
from rsstats._storage.atomic import StrPath
from rsstats._storage.datasets import load_dataset, save_dataset
from rsstats.bands._band import Band
from rsstats.estimators._estimator import Estimator
from rsstats.problems._problem import Problem
from rsstats.validation.harness._claim import Claim, Job
from rsstats.validation.harness._problems import chosen_problems
from rsstats.validation.harness._verdicts import concluded

CHECKS = (
    "covariance",
    "normality",
    "coverage",
    "tightness",
    "guarantees",
    "drop_rate",
    "experiments",
    "stress",
    "dependence",
    "forecast",
)
_OWN = ("problems", "estimators", "bands")

Specs = Mapping[str, Sequence[str]]


def validate(
    out: StrPath | None = None,
    *,
    profile: str = "quick",
    problems: Problem | Sequence[Problem] | None = None,
    estimators: Estimator | Sequence[Estimator] | None = None,
    bands: Band | Sequence[Band] | None = None,
    only: str | Sequence[str] | None = None,
    seed: int = 0,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool | None = None,
) -> dict[str, xr.Dataset]:
    """Run the checks, and return each one's dataset by name.

    Parameters
    ----------
    out : path, optional
        A folder that gets NAME.nc as each check finishes, for `rs.report.write_report`. Results
        already there stay if they have this profile, seed and version, and neither run has code of
        your own, which may have changed. Otherwise they move to `earlier/`, with a warning.
    profile : {"quick", "full"}
        Minutes, or most of an hour with more replications and settings.
    problems, estimators, bands : one or a list, optional
        Your own, for the checks that take them.
    only : str or list of str, optional
        The checks to run, of "covariance", "normality", "coverage", "tightness", "guarantees",
        "drop_rate", "experiments", "stress", "dependence" and "forecast". A check's numbers do not
        depend on which others run.
    seed, workers, scheduler, progress
        See `rs.study`.

    Returns
    -------
    dict of str to xarray.Dataset
        What the `check_` functions return, with the attributes `title`, `origin`, `statement`,
        `profile`, `seconds`, and `command` and `call`, which reproduce it. A check that does not
        apply has no verdicts, and the attribute `skipped`.

    Examples
    --------
    >>> results = rs.validation.validate("out", only="forecast")
    >>> results["forecast"].attrs["command"]
    'rsstats validate --profile quick --only forecast --seed 0 --out DIR'
    """
    return run_suite(
        out,
        only=only,
        profile=profile,
        problems=problems,
        estimators=estimators,
        bands=bands,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )


def run_suite(
    out: StrPath | None = None, *, only: Any = None, specs: Specs | None = None, **options: Any
) -> dict[str, xr.Dataset]:
    """`validate`, with the FILE.py:NAME texts that the user's own objects came from, by keyword."""
    job, names = _checked(Job(**options)), _chosen(only)
    results = {}
    with connected(job.scheduler) as client:
        if out is not None:
            Path(out).mkdir(parents=True, exist_ok=True)
            _set_aside(Path(out), job)
        for name in names:
            results[name] = _run(claim_of(name), replace(job, scheduler=client), specs or {})
            if out is not None:
                save_dataset(results[name], Path(out, f"{name}.nc"))
    return results


def claim_of(name: str) -> Claim:
    return importlib.import_module(f"rsstats.validation.{name}._check").CLAIM


def _chosen(only: Any) -> list[str]:
    given = CHECKS if only is None else _listed(only)
    if not given:
        raise SettingError("only names no check; leave it out to run them all")
    wanted = {one_of("check", name, CHECKS) for name in given}
    return [name for name in CHECKS if name in wanted]


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple | set) else [given]


def _checked(job: Job) -> Job:
    def own(name: str, kind: type) -> list[Any] | None:
        if (given := getattr(job, name)) is None:
            return None
        if not (listed := _listed(given)) or not all(isinstance(each, kind) for each in listed):
            raise SettingError(f"{name} must be an rs.{kind.__name__} or a list, not {given!r}")
        return listed

    return replace(
        job,
        profile=one_of("profile", job.profile, ("quick", "full")),
        seed=whole("seed", job.seed, least=0),
        workers=worker_count(job.workers),
        problems=None if job.problems is None else chosen_problems(job.problems, ()),
        estimators=own("estimators", Estimator),
        bands=own("bands", Band),
    )


def _own(job: Job) -> dict[str, list[str]]:
    return {key: list(map(repr, getattr(job, key))) for key in _OWN if getattr(job, key)}


def _identity(job: Job) -> str:
    """What the results of one run have in common."""
    run = {"profile": job.profile, "seed": job.seed, "version": __version__, **_own(job)}
    return json.dumps(run, ensure_ascii=False)


def _set_aside(folder: Path, job: Job) -> None:
    """Move what another run left, so that it is neither lost nor read as part of this one."""

    def belongs(path: Path) -> bool:
        try:
            return not _own(job) and load_dataset(path).attrs.get("run") == _identity(job)
        except StorageError:
            return False

    paths = [folder / f"{name}.nc" for name in CHECKS]
    stale = [path for path in paths if path.exists() and not belongs(path)]
    if not stale:
        return
    places = (folder / "earlier" / str(number) for number in itertools.count(1))
    place = next(each for each in places if not each.exists())
    tables = [table for path in stale for table in folder.glob(f"tables/{path.stem}--*")]
    for path in (*folder.glob("report.html"), *tables, *stale):
        target = place / path.relative_to(folder)
        target.parent.mkdir(parents=True, exist_ok=True)
        path.rename(target)
    names = ", ".join(path.name for path in stale)
    warnings.warn(f"moved the results of an earlier run ({names}) to {place}", stacklevel=4)


def _run(claim: Claim, job: Job, specs: Specs) -> xr.Dataset:
    start = time.perf_counter()
    dataset = claim.run(job)
    if dataset is None:
        dataset = concluded(xr.Dataset(), claim.name, [], job.seed, {})
        given = " and ".join(_own(job)) or "settings"
        dataset.attrs["skipped"] = f"This check does not apply to the {given} given."
    return dataset.assign_attrs(
        description(claim),
        profile=job.profile,
        run=_identity(job),
        seconds=round(time.perf_counter() - start, 2),
        command=_command(claim.name, job, specs),
        call=_call(claim.name, job),
    )


def description(claim: Claim) -> dict[str, str]:
    """The attributes that introduce a check in the report."""
    statement = json.dumps(list(claim.statement), ensure_ascii=False)
    return {"title": claim.title, "origin": claim.origin, "statement": statement}


def _command(name: str, job: Job, specs: Specs) -> str:
    words = ["rsstats", "validate", "--profile", job.profile, "--only", name]
    for key, given in _own(job).items():
        for spec in specs.get(key) or ["FILE.py:NAME"] * len(given):
            words += [f"--{key.removesuffix('s')}", _portable(spec)]
    return shlex.join([*words, "--seed", str(job.seed), "--out", "DIR"])


def _portable(spec: str) -> str:
    """FILE.py:NAME without the folders of this machine, since reports are passed on."""
    if not re.match(r"[/\\~]|\.\.|[A-Za-z]:[/\\]", spec):
        return spec
    if Path(spec).is_relative_to(Path.cwd()) and Path.cwd().name:
        return Path(spec).relative_to(Path.cwd()).as_posix()
    return PureWindowsPath(spec).name  # it splits at either kind of slash


def _call(name: str, job: Job) -> str:
    own = _own(job)
    notes = [f"# {key}: {', '.join(given)}" for key, given in own.items()]
    arguments = [f'profile="{job.profile}"', f'only="{name}"', *(f"{k}={k}" for k in own)]
    return "\n".join([*notes, f"rs.validation.validate({', '.join(arguments)}, seed={job.seed})"])


# What a cell's verdict is called in each role.
WORDS = {
    "claim": {"holds": "holds", "fails": "fails", "inconclusive": "inconclusive"},
    "control": {"fails": "caught", "holds": "missed", "inconclusive": "inconclusive"},
    "finding": {"holds": "met", "fails": "not met", "inconclusive": "inconclusive"},
}


@dataclass(frozen=True)
class Outcome:
    """What some checks come to. `counts` holds their cells by (role, verdict)."""

    counts: Counter[tuple[str, str]]

    @property
    def failed(self) -> bool:
        """Whether a claim failed or a control was missed. Findings never fail the suite."""
        return bool(self.counts["claim", "fails"] or self.counts["control", "holds"])

    @property
    def verdict(self) -> str:
        """One of "fails", "inconclusive", "holds", "findings only" and "skipped"."""
        if self.failed:
            return "fails"
        if self.counts["claim", "inconclusive"] or self.counts["control", "inconclusive"]:
            return "inconclusive"
        if self.counts["claim", "holds"]:
            return "holds"
        return "findings only" if self.counts.total() else "skipped"

    def tally(self, role: str) -> dict[str, int]:
        """The number of a role's cells under each word that occurs."""
        counts = {word: self.counts[role, verdict] for verdict, word in WORDS[role].items()}
        return {word: count for word, count in counts.items() if count}

    def __str__(self) -> str:
        parts = [
            f"{role}s: " + ", ".join(counted(count, word) for word, count in tally.items())
            for role in WORDS
            if (tally := self.tally(role))
        ]
        return "; ".join(parts) or "nothing was checked"


def counted(count: int, word: str) -> str:
    """As in "1 holds", "3 hold" and "3 caught"."""
    return f"{count:,} {word if count == 1 else word.removesuffix('s')}"


def outcome(*datasets: xr.Dataset) -> Outcome:
    """The outcome of one check, or of several together."""
    counts: Counter[tuple[str, str]] = Counter()
    for dataset in datasets:
        roles, verdicts = (dataset[f"cell_{name}"].values.tolist() for name in ("role", "verdict"))
        counts.update(zip(roles, verdicts, strict=True))
    return Outcome(counts)
