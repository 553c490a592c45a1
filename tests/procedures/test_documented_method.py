"""The procedure on the architecture page works wherever a built-in one does."""

import json
import math

import numpy as np
import pytest

import rsstats as rs

CHANCES = [0.2, 0.5, 0.7]


def coins(vectorized=True, log=None):
    def toss(p, draw):
        heads = draw.rng.random(draw.size) < p
        if log is not None:
            log.append((p, np.atleast_1d(heads)))
        return heads

    return rs.Model(toss, CHANCES, vectorized=vectorized)


def test_it_is_about_forty_lines(example_code):
    assert sum(bool(line.strip()) for line in example_code.splitlines()) <= 40


@pytest.mark.parametrize("vectorized", [True, False])
def test_it_makes_the_runs_that_a_plain_loop_would(leader_and_rival, vectorized):
    log, seen = [], {p: [] for p in CHANCES}
    selection = rs.Selection(coins(vectorized, log), leader_and_rival(0.05), runs=40, seed=0)

    def radius(p):
        n = len(seen[p])
        return math.sqrt(math.log(6 * n * (n + 1) / 0.05) / (2 * n))

    wanted, safe = set(CHANCES), False
    while not safe:
        assert not selection.done
        log.clear()
        selection.update()
        for p in CHANCES:
            made = [head for design, heads in log if design == p for head in heads]
            assert len(made) == 40 * (p in wanted)
            seen[p] += made
        leader = max(CHANCES, key=lambda p: np.mean(seen[p]))
        rival = max(set(CHANCES) - {leader}, key=lambda p: np.mean(seen[p]) + radius(p))
        wanted = {leader, rival}
        safe = np.mean(seen[rival]) + radius(rival) <= np.mean(seen[leader]) - radius(leader) + 0.05

    result, counts = selection.result, [len(seen[p]) for p in CHANCES]
    assert (result.status, result.best, result.guarantee) == ("within_tolerance", 0.7, "exact")
    assert result.runs == sum(counts) and counts[0] < counts[2]
    trace = result.to_dataset()
    assert trace.design_runs[-1].values.tolist() == counts
    assert trace.estimate[-1].values == pytest.approx([np.mean(seen[p]) for p in CHANCES])
    summary = " ".join(result.summary().split())
    assert "Exact. With chance 0.95 or more" in summary and f" {counts[0]} remains" in summary
    assert "confidence" not in summary and "inf" not in summary and not result.warnings


def test_it_resumes_bit_for_bit(leader_and_rival, tmp_path):
    method, path = leader_and_rival(0.05), tmp_path / "coins.rss"
    whole = rs.Selection(coins(), method, runs=rs.RandomSizes(0, 60), seed=1)
    whole.save(path)
    while not whole.done:
        whole.update()
        resumed = rs.Selection.load(path, coins(), procedure=method)
        resumed.update()
        resumed.save(path)
    assert resumed.result.to_dataset().identical(whole.result.to_dataset())
    assert resumed.result.summary() == whole.result.summary()
    with pytest.raises(rs.StorageError, match=r"LeaderAndRival\(tolerance=0.05.*pass it as proc"):
        rs.Selection.load(path, coins())
    with pytest.raises(rs.StorageError, match=r"tolerance was 0\.05 and is now 0\.1"):
        rs.Selection.load(path, coins(), procedure=leader_and_rival(0.1))


def test_its_guarantee_holds_in_a_study_whose_rows_can_be_replayed(leader_and_rival):
    problem, method = rs.Problem(coins(), {}, means=CHANCES), leader_and_rival(0.05, alpha=0.2)
    results = rs.study(problem, method, runs=50, replications=1000, seed=0)
    assert results.finished.all() and len(np.unique(results.stages)) > 3
    assert results.good.mean() >= 0.8 - 3 * math.sqrt(0.8 * 0.2 / 1000)
    assert (results.runs == 50 * (2 * results.stages + 1)).all()
    for row in (0, int(results.stages.argmax("replication"))):
        trace = rs.replay(results, row, problem, method)
        assert trace.sizes["stage"] == results.stages[row]
        assert trace.design_runs[-1].sum() == results.runs[row]
        # An estimate that had been mixed up with another row's would not be a count over the runs.
        heads = (trace.estimate * trace.design_runs).values
        assert heads == pytest.approx(heads.round()) and (np.diff(heads, axis=0) > -1e-9).all()
    alone = rs.study(problem, method, runs=50, replications=1, seed=3)
    live = rs.select(problem.model, None, method, runs=50, seed=3)
    assert (alone.stages.item(), alone.runs.item()) == (live.stages, live.runs)


@pytest.mark.slow
@pytest.mark.parametrize("vectorized", [True, False])
def test_workers_change_no_number(leader_and_rival, vectorized):
    problem, method = rs.Problem(coins(vectorized), {}, means=CHANCES), leader_and_rival(0.2)
    one, two = (
        rs.study(problem, method, runs=50, replications=8, block_size=3, seed=0, workers=workers)
        for workers in (1, 2)
    )
    assert one.identical(two)
    one, two = (rs.select(problem.model, None, method, seed=0, workers=n) for n in (1, 2))
    assert one.to_dataset().identical(two.to_dataset())


def test_a_checkpoint_resumes_and_knows_the_settings(leader_and_rival, tmp_path):
    problem = rs.Problem(coins(), {}, means=CHANCES)

    def study(tolerance, replications, checkpoint=tmp_path):
        settings = {"runs": 50, "seed": 0, "block_size": 10, "checkpoint": checkpoint}
        return rs.study(problem, leader_and_rival(tolerance), replications=replications, **settings)

    study(0.1, 10)
    assert study(0.1, 30).identical(study(0.1, 30, None))
    with pytest.raises(rs.StorageError, match=r"tolerance was 0\.1 and is now 0\.2"):
        study(0.2, 30)


@pytest.mark.slow
def test_it_runs_from_a_study_file_beside_a_built_in_one(example_code, tmp_path):
    (tmp_path / "mine.py").write_text(example_code, encoding="utf-8")
    (tmp_path / "grid.toml").write_text(
        'format = 1\nreplications = 40\n[[problem]]\nuse = "linear"\nmeans = [0, 0.5]\n'
        'noise = 0.1\n[[procedure]]\nuse = "mine.py:LeaderAndRival"\ntolerance = [0.1, 0.3]\n'
        '[[procedure]]\nuse = "Anytime"\n[[schedule]]\nruns = 10\n'
    )
    grid = rs.run_study_file(tmp_path / "grid.toml", workers=2, out=tmp_path / "out").squeeze()
    assert grid.tolerance.values.tolist() == [0.1, 0.3, 0] and grid.correct.all()
    assert grid.mean_runs[0] > grid.mean_runs[1]
    stored = next(iter(json.loads(grid.attrs["settings"])["procedures"].values()))
    assert stored["arguments"] == {"tolerance": 0.1, "alpha": 0.05}


def test_a_simulator_outside_python_is_asked_for_only_the_runs_allotted(leader_and_rival):
    selection = rs.Selection(rs.Model(None, CHANCES), leader_and_rival(0.05), runs=100, seed=0)
    told = {p: [] for p in CHANCES}
    while not selection.done:
        asked = selection.ask({})
        assert len(asked) == (200 if selection.stages else 300)
        asked["output"] = [np.random.default_rng(s).random() for s in asked.seed] < asked.design
        selection.tell(asked.astype({"output": float})[::-1])
        for p, output in zip(asked.design, asked.output, strict=True):
            told[p].append(output)
    means = selection.result.to_dataset().estimate[-1].values
    assert means == pytest.approx([np.mean(told[p]) for p in CHANCES])


@pytest.mark.slow
def test_it_waits_for_data_and_has_a_plot_and_a_report(leader_and_rival, tmp_path):
    model = rs.Model(lambda p, draw: draw("x") * p, CHANCES, {"x": rs.Bernoulli()}, goal="min")
    batches = [{"x": [0, 1, 1]} for _ in range(60)]
    started = rs.Selection(model, leader_and_rival(0.2), seed=0)
    started.update({})
    assert "no data yet" in started.result.summary()
    rs.Feed.start(tmp_path / "s.rss", started)
    with rs.Feed(tmp_path / "s.rss", model, procedure=leader_and_rival(0.2)) as feed:
        feed.add(batches)
        result = feed.run()
    assert (result.best, result.guarantee, result.epsilon) == (0.2, "none", np.inf)
    assert "None. It takes the fitted inputs as true." in result.summary()
    means = result.to_dataset().estimate
    assert means[0].isnull().all() and 0 < means[-1, 0] < 0.2
    assert np.array_equal(result.plot().lines[0].get_ydata(), means[:, 0], equal_nan=True)
    page = rs.report.write_selection_report(result, tmp_path / "page.html").read_text("utf-8")
    assert "estimated mean, stage by stage" in page and "joint intervals" not in page


def test_what_needs_a_band_says_so(leader_and_rival):
    method, problem = leader_and_rival(0.05), rs.Problem(coins(), {}, means=CHANCES)
    result = rs.select(coins(), None, method, max_stages=1, seed=0)
    assert result.status == "undecided" and "It has not chosen yet" in result.summary()
    for call in (result.cov, result.shares, result.plan, lambda: rs.plan(problem, method)):
        with pytest.raises(rs.SettingError, match=r"needs a procedure with a band.*LeaderAndRival"):
            call()
