import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import rsstats as rs
from rsstats.files._study_file import read_study_file
from rsstats.report._images import drawn
from rsstats.validation import verdicts
from rsstats.validation.experiments._claim import CLAIM
from rsstats.validation.experiments._comparison import stage_floor
from rsstats.validation.experiments._conclusions import (
    CONCLUSIONS,
    conclusion_cells,
    conclusion_sentences,
)
from rsstats.validation.experiments._grids import STUDY_FILES, experiment_grid
from rsstats.validation.experiments._level import ALPHA
from rsstats.validation.harness._job import Job
from rsstats.validation.harness._labels import procedure_label
from rsstats.validation.harness._problems import reference_problems
from rsstats.validation.harness._studies import StudyOutcome
from rsstats.validation.harness._verdicts import with_verdicts

FILES = Path(__file__).parents[2] / "validation"


@pytest.fixture(scope="module")
def grids():
    return {name: experiment_grid(name) for name in STUDY_FILES}


@pytest.fixture(scope="module")
def checked():
    return rs.validation.check_experiments(
        experiments=["comparison", "input_uncertainty"],
        replications=100,
        table_replications=20,
        seiu_stages=10,
    )


@pytest.mark.slow
def test_controls_are_caught_and_no_claim_fails(checked):
    cells = verdicts(checked)
    controls, claims = (cells[cells.role == role] for role in ("control", "claim"))
    assert controls.verdict.tolist() == ["fails"] * 3
    assert set(controls.statement) == set(claims.statement)
    assert "fails" not in set(claims.verdict)
    assert claims[claims.statement.str.contains("factor")].target.tolist() == [3.5, 2.2, 3.5]
    assert set(cells[cells.role == "finding"].verdict) == {"inconclusive"}  # 20 are too few


@pytest.mark.slow
def test_seiu_is_forecast_where_it_is_not_run(checked):
    place = {"problem": "quadratic", "schedule": "data 10, runs 10"}
    row = checked.sel(experiment="input_uncertainty", procedure="SEIU(IZ), ε = 0.1", **place)
    assert row.forecast_stages == 634  # from an independent implementation
    assert np.isnan(row.mean_stages)
    assert "SEIU was not run in 9 settings" in checked.attrs["findings"]


@pytest.mark.slow
def test_floors_are_those_of_an_independent_implementation():
    floors = [stage_floor(problem, 10, 10) for problem in reference_problems()]
    assert floors == pytest.approx([7.8, 4.5, 21], rel=0.015)


@pytest.mark.slow
def test_the_dataset_survives_a_file_and_draws(checked, tmp_path):
    rs.save_dataset(checked, tmp_path / "check.nc")
    stored = rs.load_dataset(tmp_path / "check.nc")
    assert stored.identical(checked)
    comparison = rs.plots.plot_comparison(stored, Figure().subplots())
    bars = [bar.get_width() for bar in comparison.patches]
    assert bars == [*stored.paper_stages.values, *stored.anytime_stages.values]
    assert [drawn(figure, "").error for figure in CLAIM.figures(stored)] == [""] * 3


def test_the_check_runs_the_studies_of_the_files_that_users_run(grids):
    def cells(grid):
        return {json.dumps([e.written for e in cell], sort_keys=True) for cell in grid.cells()}

    stems = [stem for each in STUDY_FILES.values() for stem in each]
    assert sorted(path.stem for path in FILES.glob("*.toml")) == sorted(stems)
    for name, grid in grids.items():
        files = [read_study_file(FILES / f"{stem}.toml") for stem in STUDY_FILES[name]]
        assert set().union(*map(cells, files)) == cells(grid)
        assert {entry.value.alpha for entry in grid.procedures} == {ALPHA}


@pytest.mark.slow
@pytest.mark.parametrize("file", sorted(FILES.glob("*.toml")), ids=lambda file: file.stem)
def test_the_stored_results_are_those_of_the_study_files(file):
    grid, stored = read_study_file(file), rs.load_dataset(FILES / "results" / f"{file.stem}.nc")
    seeds = [grid.study(cell).experiment.seed for cell in grid.cells()]
    assert stored.study_seed.values.ravel().tolist() == seeds  # a seed is a hash of the settings
    assert stored.sizes["replication"] == grid.replications


@pytest.mark.parametrize("as_the_paper", [True, False])
def test_conclusions_follow_the_figures(grids, as_the_paper):
    """In a made-up world where the paper is right we see it all, and in its mirror none of it."""

    def outcome(problem, procedure):
        four, method = problem.count(",") == 3, procedure.partition(",")[0].removesuffix("(IZ)")
        optimal = "optimal" in procedure
        if as_the_paper:
            stages, correct = {"SEIU": (900, 1.0), "KN++": (200, 0.5)}.get(method, (100, 0.925))
            stages *= (3 if method == "SEIU" else 1.5) ** four * 0.8**optimal
            correct += 0.012 * (four - optimal) * (method != "SEIU")
        else:
            stages, correct = {"SEIU": (100, 0.5), "KN++": (20, 0.99)}.get(method, (100, 0.5))
            stages *= (0.5 if method == "SEIU" else 3) ** four * 1.2**optimal
            correct += 0.1 * (optimal - four)
        order, no = np.arange(50_000), np.zeros(50_000, bool)
        columns = {"stages": stages + order % 2, "correct": order < correct * len(order)}
        columns |= {"finished": ~no, "failed": no}
        return StudyOutcome(xr.Dataset({name: ("replication", v) for name, v in columns.items()}))

    outcomes = {}
    for name, grid in grids.items():
        for problem, procedure, schedule in grid.cells():
            label = procedure_label(procedure.value)
            outcomes[name, problem.label, label, schedule.label] = outcome(problem.label, label)
    frame = xr.Dataset(coords={"experiment": list(grids)})
    sentences = conclusion_sentences(with_verdicts(frame, "x", conclusion_cells(outcomes), 0, {}))
    answers = {
        name: sentence.removeprefix(f"{each.statement}. ").partition(":")[0]
        for (name, each), sentence in zip(CONCLUSIONS.items(), sentences, strict=True)
    }
    if not as_the_paper:
        # These two cannot be false together with the others.
        assert answers.pop("closer") == "We see it"
        assert answers.pop("later").startswith("We see it only in some settings")
    assert set(answers.values()) == {"We see it" if as_the_paper else "We do not see it"}


@pytest.mark.slow
def test_a_users_problem_gets_findings_and_a_cut_study_no_verdict():
    close = rs.problems.linear([0.1, 0.0])
    found = rs.validation.check_experiments(close, replications=100, max_stages=10)
    cells = verdicts(found).query("role != 'control'")
    assert set(zip(cells.role, cells.verdict, strict=True)) == {("finding", "inconclusive")}
    texts = rs.plots.plot_comparison(found, Figure().subplots()).texts
    assert ["cut short" in text.get_text() for text in texts] == [True, True]
    assert CLAIM.run(Job(problems=[rs.problems.linear([0, 0])])) is None
    with pytest.raises(rs.SettingError, match="only the experiment 'comparison'"):
        rs.validation.check_experiments(close, experiments="inventory")
