from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

import rsstats as rs
from rsstats.files._user_code import load_object


def simulate(runs):
    demand = stats.poisson.ppf(runs["seed"] / 2**31, runs["demand.mean"])
    return runs[["run"]].assign(output=5 * runs["design"].clip(upper=demand) - 2 * runs["design"])


@pytest.fixture
def outputs(cli, sales):
    """The outputs for the first of two stages."""
    sales("sales.csv", range(80))
    cli("start s.rss shop.py:outside --runs 40 --seed 1 --batch-size 40")
    assert "360 runs" in cli("ask s.rss sales.csv --out runs.csv").err
    return simulate(pd.read_csv("runs.csv"))


def test_it_gives_what_python_gives(cli, sales, outputs):
    selection = rs.Selection(load_object("shop.py:outside"), runs=40, seed=1)
    values = sales("all.csv", range(80))
    for start in (0, 40):
        asked = selection.ask({"demand": values[start : start + 40]})
        selection.tell(simulate(asked))
        cli("ask s.rss --out runs.csv")
        runs = pd.read_csv("runs.csv", converters={"demand.mean": float})
        pd.testing.assert_frame_equal(runs, asked, check_exact=True)
        shuffled = simulate(runs).sample(frac=1, random_state=0).rename(columns={"output": "gain"})
        shuffled[:50].to_csv("job-1.csv", sep=";", decimal=",", index=False)
        shuffled[50:].to_csv("job-2.csv", index=False)
        found = cli("tell s.rss job-1.csv job-2.csv --column gain --json").json
    assert found["stages"] == 2
    assert [
        each["lower"] for each in found["designs"]
    ] == selection.result.conf_int().lower.tolist()
    assert "no runs are needed" in cli("ask s.rss --out runs.csv").err
    assert pd.read_csv("runs.csv").empty


def test_repeating_either_command_changes_nothing(cli, outputs):
    assert cli("ask s.rss sales.csv").out == Path("runs.csv").read_text()
    outputs.to_csv("out.csv", index=False)
    first, again = cli("tell s.rss out.csv --json"), cli("tell s.rss out.csv --json")
    assert again.json == first.json and "told already" in again.err
    outputs.assign(output=0).to_csv("out.csv", index=False)
    assert cli("tell s.rss out.csv").refused("stage 2", "not asked for (s1r1")


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda table: table.drop(4), "1 missing (s1r5)"),
        (lambda table: pd.concat([table, table[2:3]]), "1 duplicate (s1r3)"),
        (lambda table: table.assign(output=table.output.mask(table.index == 0)), "number (s1r1)"),
        (lambda table: table.assign(run=table.run.mask(table.index == 7)), "row 9"),
        (lambda table: table.rename(columns={"output": "cost"}), "no column 'output'"),
    ],
)
def test_faulty_outputs_are_named(cli, outputs, spoil, words):
    before = Path("s.rss").read_bytes()
    spoil(outputs).to_csv("out.csv", index=False)
    assert cli("tell s.rss out.csv").refused("out.csv", words)
    assert Path("s.rss").read_bytes() == before


def test_the_wrong_command_or_target(cli, outputs):
    assert cli("update s.rss").refused("rsstats ask")
    assert cli("ask s.rss --out s.rss").refused("overwritten")
    outputs.to_csv("out.csv", index=False)
    cli("start fresh.rss shop.py:outside")
    assert cli("tell fresh.rss out.csv").refused("awaits no runs")


def test_labels_cannot_become_formulas(cli):
    Path("f.py").write_text("import rsstats as rs\nmodel = rs.Model(None, ['=1+1', 'b'])")
    cli("start s.rss f.py:model --runs 1")
    assert ",'=1+1," in cli("ask s.rss").out
