import json
import shutil
import zipfile
from pathlib import Path

import pytest

import rsstats as rs
from rsstats.files._user_code import load_object

START = "start s.rss shop.py:model --by date --every week --seed 1"
AT_ONCE = "select shop.py:model sales.csv --by date --every week --seed 1 --json"


def test_start_never_overwrites(cli):
    Path("s.rss").write_text("precious")
    assert cli(START).refused("exists already")
    assert Path("s.rss").read_text() == "precious"


@pytest.mark.parametrize("flags", ["--every weak --by date", "--decimal x", "--column a=b"])
def test_start_checks_the_options_that_it_will_remember(cli, flags):
    assert cli(f"start s.rss shop.py:model {flags}").refused()
    assert not Path("s.rss").exists()


def test_status_before_any_data(cli):
    cli(START)
    assert cli("status s.rss --json").json["stages"] == 0
    assert cli("update s.rss").out.startswith("Undecided after 0 stages")


@pytest.mark.slow
def test_a_failing_simulator_loses_no_batch(cli, sales):
    sales("sales.csv", range(70))
    cli(START)
    Path("broken").touch()
    assert cli("update s.rss sales.csv").refused(
        "stage 3", "server is down", "rsstats update s.rss"
    )
    found = cli("status s.rss --json").json
    assert (found["stages"], found["pending"]) == (2, 8)
    Path("broken").unlink()
    assert cli("update s.rss --max-stages 5 --json").json["pending"] == 5
    assert cli("update s.rss --json").json == cli(AT_ONCE).json


def test_a_bad_value_anywhere_accepts_nothing(cli, sales):
    sales("good.csv", range(7))
    sales("bad.csv", range(7, 70))
    with open("bad.csv", "a") as file:
        file.write("2024-06-01,2.5\n")
    cli(START)
    before = Path("s.rss").read_bytes()
    assert cli("update s.rss good.csv bad.csv").refused("bad.csv, row 65, column 'demand'")
    assert Path("s.rss").read_bytes() == before


def test_data_after_the_decision_are_unused_and_no_error(cli, sales):
    sales("first.csv", range(70))
    sales("later.csv", range(70, 84))
    Path("bad.csv").write_text("date,demand\n2025-01-01,-1\n")
    cli(START.replace("model", "easy"))
    decided = cli("update s.rss first.csv --json").answer
    assert decided["status"] == "selected"
    for file in ("later.csv", "bad.csv"):
        ran = cli(f"update s.rss {file} --json")
        assert ran.answer == decided | {"unused": decided["unused"] + 2} and "unused" in ran.err
        assert ran.json["sources"]["demand"]["count"] == 84


def test_the_folder_can_be_moved_and_the_model_too(cli, sales, monkeypatch):
    Path("a/states").mkdir(parents=True)
    shutil.move("shop.py", "a")
    sales("sales.csv", range(14))
    cli("start a/states/s.rss a/shop.py:model")
    shutil.move("a", "b")
    assert cli("update b/states/s.rss sales.csv --json").json["stages"] == 1
    shutil.move("b/shop.py", "moved.py")
    assert cli("status b/states/s.rss").refused("../shop.py:model", "--model")
    assert cli("update b/states/s.rss --model moved.py:model").code == 0
    monkeypatch.chdir("b")
    assert cli("status states/s.rss --json").json["stages"] == 1


def test_options_are_remembered_but_not_one_files_form(cli):
    Path("one.csv").write_text("x\nsteak;fish\n1,000;7\n3,000;7\n")
    Path("two.csv").write_text("steak,fish\n4.000,7\n8.000,7\n")
    cli("start s.rss shop.py:model")
    cli("update s.rss one.csv --column demand=steak --batch-size 1 --decimal , --header-row 2")
    found = cli("update s.rss two.csv --json").json
    assert (found["stages"], found["parameters"]["demand"]) == (4, {"mean": 4})


@pytest.mark.slow
def test_the_readers_notes_last_but_are_not_repeated(cli, sales):
    Path("gap.csv").write_text("date,demand\n2023-01-02,4\n2023-01-03,\n")
    sales("next.csv", range(7))
    cli(START)
    assert "gap.csv" in cli("update s.rss gap.csv").err
    assert "gap.csv" not in cli("update s.rss next.csv").err
    assert "gap.csv" in cli("status s.rss").err
    assert cli("report s.rss").code == 0 and "gap.csv" in Path("s.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("range(18, 25)", "range(18, 26)", "designs"),
        ("rs.Poisson()", "rs.NegativeBinomial()", "inputs"),
        ("25), inputs,", "25), inputs, goal='min',", "goal was 'max'"),
    ],
)
def test_a_changed_model_is_refused_by_name(cli, old, new, words):
    cli(START)
    Path("shop.py").write_text(Path("shop.py").read_text().replace(old, new))
    assert cli("update s.rss").refused("s.rss", words)


def test_an_edited_simulator_is_recorded_but_not_a_comment(cli, sales):
    sales("sales.csv", range(7))
    cli(START)
    cli("update s.rss sales.csv")
    Path("shop.py").write_text(Path("shop.py").read_text() + "# a remark\n")
    assert "edited" not in cli("update s.rss").err
    Path("shop.py").write_text(Path("shop.py").read_text().replace("5 * np", "6 * np"))
    assert "shop.py was edited after stage 1" in cli("update s.rss").err


def test_other_refusals(cli):
    assert cli("update gone/s.rss").refused("rsstats start") and not Path("gone").exists()
    cli(START)
    assert cli("update s.rss --alpha 0.1").refused("--alpha is fixed")
    assert cli("status s.rss --report s.rss").refused("overwritten")
    assert cli("ask s.rss").refused("rsstats update")
    Path("cut.rss").write_bytes(Path("s.rss").read_bytes()[:-200])
    assert cli("status cut.rss").refused("cut.rss is damaged")
    with zipfile.ZipFile("s.rss") as old, zipfile.ZipFile("new.rss", "w") as new:
        header = json.loads(old.read("header.json")) | {"format_version": 99}
        new.writestr("header.json", json.dumps(header))
    assert cli("update new.rss").refused("format version 99")


def test_python_and_the_commands_share_a_file(cli, sales):
    weeks = [sales(f"{week}.csv", range(7 * week, 7 * week + 7)) for week in range(4)]
    sales("sales.csv", range(28))
    selection = rs.Selection(load_object("shop.py:model"), seed=1)
    selection.update({"demand": weeks[0]})
    selection.save("s.rss")
    assert cli("status s.rss").refused("--model")
    cli("update s.rss 1.csv --model shop.py:model")
    selection = rs.Selection.load("s.rss", selection.model)
    selection.update({"demand": weeks[2]})
    selection.save("s.rss")
    assert cli("update s.rss 1.csv 3.csv --json").answer == cli(AT_ONCE).answer


def test_a_model_without_inputs(cli):
    Path("pure.py").write_text(
        "import rsstats as rs\n"
        "model = rs.Model(lambda x, draw: x + draw.stream(x).normal(0, 5), [0, 1])"
    )
    cli("start s.rss pure.py:model --runs 10 --seed 1")
    assert cli("update s.rss --max-stages 2 --json").json["stages"] == 2
    assert (
        cli("update s.rss --json").json
        == cli("select pure.py:model --runs 10 --seed 1 --json").json
    )


@pytest.mark.parametrize("where", ["on import", "in each run"])
@pytest.mark.slow
def test_a_model_that_changes_folder_moves_no_file(cli, sales, where):
    Path("work").mkdir()
    Path("work/price").write_text("5")
    Path("work/s.rss").write_text("another file")
    move = "os.chdir(Path(__file__).parent / 'work')"
    Path("mover.py").write_text(
        "import os\nfrom pathlib import Path\nimport rsstats as rs\n"
        f"{move if where == 'on import' else ''}\n"
        "def profit(order, draw):\n"
        f"    {move if where == 'in each run' else ''}\n"
        "    return int(Path('price').read_text()) * min(order, draw('demand')) - 2 * order\n"
        "model = rs.Model(profit, [20, 21], {'demand': rs.Poisson()})"
    )
    sales("days.csv", range(14))
    assert cli("start s.rss mover.py:model --seed 1 --runs 5").code == 0
    assert cli("update s.rss days.csv --batch-size 7 --report s.html --json").json["stages"] == 2
    assert cli("status s.rss --json").json["stages"] == 2
    assert Path("s.html").exists() and Path("work/s.rss").read_text() == "another file"
    assert sorted(path.name for path in Path("work").iterdir()) == ["price", "s.rss"]
