"""One replication of a study, run again with its full trace."""

import json
from typing import TYPE_CHECKING

import numpy as np

from rsstats._core.arguments import whole
from rsstats._core.errors import SettingError
from rsstats._storage.datasets import differences, provenance
from rsstats.problems._problem import Problem
from rsstats.selection import _kernel as kernel
from rsstats.selection._procedures import Procedure, procedure_from_settings
from rsstats.selection._trace import StageRecord, stage_record, trace_dataset
from rsstats.simulation._model import model_settings
from rsstats.simulation._schedules import Schedule, SizeRule
from rsstats.studies._engine import Experiment, Walk, run_block
from rsstats.studies._study import study_settings

if TYPE_CHECKING:
    import xarray as xr


def replay(
    results: "xr.Dataset", replication: int, problem: Problem, procedure: Procedure | None = None
) -> "xr.Dataset":
    """Run one replication of a study again, and record every stage.

    Its whole block is run, up to the stage at which that replication ended.

    Parameters
    ----------
    results : xarray.Dataset
        From `study`.
    replication : int
    problem : Problem
        The study's problem.
    procedure : Procedure, optional
        Needed only if the study's is not one of the five built in.

    Returns
    -------
    xarray.Dataset
        The form of `Result.to_dataset`, which `plots.plot_trace` draws.

    Examples
    --------
    >>> problem = rs.problems.quadratic()
    >>> results = rs.study(problem, data=10, runs=10, replications=50, seed=0)
    >>> trace = rs.replay(results, int(results.stages.argmax("replication")), problem)
    >>> trace.sizes["stage"] == int(results.stages.max())
    True
    """
    if getattr(results, "attrs", {}).get("format") != "rsstats.study":
        raise SettingError("replay needs the dataset that rs.study returned, with its attributes")
    stored = json.loads(results.attrs["settings"])
    total, size = stored.pop("replications"), stored["block_size"]
    replication = whole("replication", replication, least=0, most=total - 1)
    procedure = procedure or procedure_from_settings(stored["procedure"])
    if procedure is None:
        raise SettingError(f"the study used {stored['procedure']['band']}; pass it as procedure=")
    data = {name: SizeRule.from_settings(rule) for name, rule in stored["data"].items()}
    schedule = Schedule(data, SizeRule.from_settings(stored["runs"]))
    strict = stored["on_failure"] == "raise"
    experiment = Experiment(problem, procedure, schedule, stored["seed"], strict)
    given = study_settings(experiment, stored["max_stages"], size)
    if changed := list(differences(stored, given)):
        raise SettingError(f"the study was run with other settings: {'; '.join(changed)}")

    number, row = divmod(replication, size)
    records: list[StageRecord] = []
    model = problem.model

    def watch(walk: Walk, opened: kernel.Opened) -> None:
        at = np.flatnonzero(walk.rows == row)
        if at.size and (own := walk.state.take(at)).alive.any():
            before = opened.state.take(at).counts
            sizes = (own.counts.observations - before.observations)[0]
            runs = int((own.counts.runs - before.runs)[0])
            outcome = kernel.conclude(model, procedure, own, widths=True)
            records.append(stage_record(procedure, *outcome, sizes, runs))

    expected = results.sel(replication=replication)
    block = experiment.blocks(total, size)[number]
    found = run_block(experiment, int(expected["stages"]), block, watch)
    if not np.array_equal(found["eliminated_at"][row], expected["eliminated_at"]):
        raise SettingError(
            "the replay differs from the study: the simulator has changed, or NumPy's streams "
            f"have since {results.attrs['versions']}"
        )
    trace = trace_dataset(model, records)
    trace["eliminated_at"] = "design", found["eliminated_at"][row]
    settings = {"model": model_settings(model), "replication": replication, **given}
    trace.attrs = provenance("selection", experiment.seed, settings)
    return trace
