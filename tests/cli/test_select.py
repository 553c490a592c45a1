import os
import subprocess
import sys
from pathlib import Path

import pytest

import rsstats as rs
from rsstats.files._user_code import load_object
from rsstats.procedures._settings import method_settings

WEEKLY = "sales.csv --by date --every week --seed 1"


@pytest.mark.parametrize(
    ("flags", "procedure"),
    [
        ("", rs.Anytime()),
        ("--long-run --alpha 0.1 --warm-up 20", rs.Anytime(alpha=0.1, long_run=True, warm_up=20)),
        ("--procedure seiu-mcb --tolerance 0.5", rs.SEIUMCB(tolerance=0.5)),
        ("--procedure SEIU-MCB --drop-rate optimal", rs.SEIUMCB(drop_rate="optimal")),
        ("--procedure seiu --drop-rate 0.25", rs.SEIU(drop_rate=0.25)),
        ("--procedure kn --tolerance 0.5", rs.KN(tolerance=0.5)),
        ("--procedure kn++ --tolerance 0.5", rs.KNPlusPlus(tolerance=0.5)),
    ],
)
def test_it_gives_what_python_gives(cli, sales, flags, procedure):
    values = sales("sales.csv", range(140))
    found = cli(f"select shop.py:problem {WEEKLY} --runs 50 {flags} --json").json
    weeks = [{"demand": values[day : day + 7]} for day in range(0, 140, 7)]
    result = rs.select(load_object("shop.py:model"), weeks, procedure, runs=50, seed=1)
    for key in ("best", "status", "survivors", "stages", "warnings", "runs", "parameters"):
        assert found[key] == getattr(result, key)
    assert found["procedure"] == method_settings(procedure)
    assert [each["upper"] for each in found["designs"]] == result.conf_int().upper.tolist()
    assert found["stages"] + found["pending"] + found["unused"] == 20


def test_json_is_strict_before_the_first_look(cli, sales):
    sales("sales.csv", range(14))
    found = cli(f"select shop.py:model {WEEKLY} --max-stages 1 --json").json
    assert (found["epsilon"], found["designs"][0]["lower"], found["forecast"]) == (None,) * 3
    assert (found["stages"], found["pending"]) == (1, 1)


def test_each_warning_is_printed_once_and_no_progress(cli):
    Path("sales.csv").write_text("date,demand\n2024-01-01,4\n2024-01-02,\n2024-01-09,6\n")
    warnings = cli(f"select shop.py:model {WEEKLY} --json").json["warnings"]
    ran = cli(f"select shop.py:model {WEEKLY}")
    assert "left out 1 empty" in warnings[0]
    assert ran.err.splitlines() == [f"warning: {warning}" for warning in warnings]
    assert ran.out.startswith("Undecided after 2 stages") and "left out" not in ran.out


@pytest.mark.slow
def test_a_noisy_simulator_does_not_reach_standard_output(cli):
    Path("noisy.py").write_text(
        "import atexit, ctypes, os, sys, warnings, rsstats as rs\n"
        "print('loading'); atexit.register(print, 'leaving')\n"
        "def f(x, draw):\n"
        "    print('python'); os.write(1, b'descriptor'); sys.__stdout__.write('original')\n"
        "    ctypes.CDLL(None).printf(b'compiled'); warnings.warn('careful')\n"
        "    return x + draw.rng.normal(size=draw.size)\n"
        "model = rs.Model(f, [0, 1], vectorized=True)\n"
    )
    command = [sys.executable, "-m", "rsstats", "select", "noisy.py:model", "--json"]
    ran = subprocess.run(command, capture_output=True, text=True)
    assert type(cli("--version"))(ran.returncode, ran.stdout, ran.stderr).json["best"] == 1
    assert all(word in ran.stderr for word in ("loading", "descriptor", "original", "compiled"))
    assert ran.stderr.count("careful") == 1


def test_a_file_for_each_input_and_categories_as_text(cli):
    Path("two.py").write_text(
        "import rsstats as rs\n"
        "inputs = {'size': rs.Categorical(['small', '007']), 'lead': rs.Categorical([1, 2.5])}\n"
        "f = lambda d, draw: d[0] * draw('lead') + (draw('size') == 'small')\n"
        "model = rs.Model(f, [(1, '[bold]a'), (2, '[/b]')], inputs, vectorized=True)\n"
    )
    Path("s1.csv").write_text("size\nsmall\n007\n007\n")
    Path("s2.csv").write_text("size\n007\n")
    Path("leads.csv").write_text("id;days\n1;1\n2;2,5\n")
    line = "select two.py:model size=s*.csv lead=leads.csv --column lead=days"
    found = cli(f"{line} --json").json
    assert found["parameters"] == {"size": {"p0": 0.25, "p1": 0.75}, "lead": {"p0": 0.5, "p1": 0.5}}
    assert (found["stages"], found["best"]) == (2, [2, "[/b]"])
    assert "(1, '[bold]a')" in cli(line).out
    assert cli("select two.py:model size=s1.csv").refused("'lead' has no data")
    assert cli("select two.py:model size=s1.csv leads.csv").refused("INPUT=FILE")
    assert cli("select two.py:model leads.csv").refused("no column 'size'")


def test_the_readers_flags(cli):
    text = "x\nдата!сумма\n03/04/2024!1,000\n04/04/2024!3,000\n"
    Path("odd.csv").write_bytes(text.encode("cp1251"))
    line = (
        "select shop.py:model odd.csv --column сумма --by дата --every month --encoding cp1251 "
        "--delimiter ! --header-row 2 --json"
    )
    assert "date_order" not in cli(line).err and cli(line).refused("--date-order dmy")
    assert cli(f"{line} --date-order dmy").refused("--decimal")
    found = cli(f"{line} --date-order mdy --decimal ,").json
    assert (found["stages"], found["parameters"]) == (2, {"demand": {"mean": 2}})


def test_a_copy_among_the_files_is_noticed(cli, sales):
    sales("a.csv", range(30), dated=False)
    sales("b.csv", range(30), dated=False)
    assert "b.csv repeats 30" in cli("select shop.py:model a.csv b.csv").err


@pytest.mark.slow
def test_the_report(cli, sales):
    sales("sales.csv", range(70))
    ran = cli(f"select shop.py:model {WEEKLY} --report order.html")
    decision, page = ran.out.split(". ")[0], Path("order.html").read_text(encoding="utf-8")
    assert decision.startswith("Undecided") and decision in page and "cross-check" in page


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("selct", "selct"),
        ("select", "FILE.py:NAME"),
        ("select shop.py:model", "'demand' has no data"),
        ("select shop.py sales.csv", "FILE.py:NAME"),
        ("select shop.py:modle sales.csv", "did you mean 'model'"),
        ("select shop.py:profit sales.csv", "not an rs.Model"),
        ("select shop.py:outside sales.csv", "no simulator"),
        ("select shop.py:model [red]gone.csv", "[red]gone.csv"),
        ("select shop.py:model demnd=sales.csv", "did you mean 'demand'"),
        ("select shop.py:model sales.csv --column demand=steak", "no column 'steak'"),
        ("select shop.py:model sales.csv --column need=demand", "no input 'need'"),
        ("select shop.py:model sales.csv --every week", "--by date"),
        ("select shop.py:model sales.csv --runs many", "--runs"),
        ("select shop.py:model sales.csv --runs 0", "runs"),
        ("select shop.py:model sales.csv --alpha 5", "alpha"),
        ("select shop.py:model sales.csv --tolerance nan", "tolerance"),
        ("select shop.py:model sales.csv --seed -1", "seed"),
        ("select shop.py:model sales.csv --workers 0", "workers"),
        ("select shop.py:model sales.csv --alpah 0.1", "--alpha"),
        ("select shop.py:model sales.csv --procedure seiumcb", "did you mean 'seiu-mcb'"),
        ("select shop.py:model sales.csv --procedure kn", "needs --tolerance"),
        ("select shop.py:model sales.csv --drop-rate 0.3", "seiu-mcb or seiu"),
        ("select shop.py:model sales.csv --procedure seiu --drop-rate half", "'half'"),
        ("select shop.py:model sales.csv --report no/such.html", "folder does not exist"),
        ("select shop.py:model sales.csv --report sales.csv", "would be overwritten"),
        ("select shop.py:model bad.csv", "bad.csv, row 3, column 'demand'"),
    ],
)
def test_a_mistake_is_one_line(cli, sales, line, words):
    sales("sales.csv", range(7))
    Path("bad.csv").write_text("demand\n4\n-2\n")
    assert cli(line).refused(words)


@pytest.mark.parametrize(
    ("body", "code", "words"),
    [
        (
            "return 1 / 0",
            2,
            "ZeroDivisionError for design 1 at stage 1: division by zero (f.py, line 3)",
        ),
        ("raise SystemExit(0)", 2, "sys.exit(0)"),
        ("raise KeyboardInterrupt", 130, "interrupted"),
    ],
)
def test_a_simulator_that_stops(cli, body, code, words):
    Path("f.py").write_text(
        f"import rsstats\ndef f(x, draw):\n {body}\nm = rsstats.Model(f, [1, 2])"
    )
    ran = cli("select f.py:m")
    assert (ran.code, ran.out, ran.err.count("\n")) == (code, "", 1) and words in ran.err


def test_a_broken_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "rsstats", "--version"]
    ran = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (ran.returncode, ran.stderr) == (141, "error: standard output: broken pipe\n")


@pytest.mark.slow
def test_help_has_examples_and_imports_nothing_slow():
    commands = ["diagnose", "select", "compare", "start", "update", "status", "ask", "tell"]
    commands += ["validate", "study", "report"]
    script = (
        "import sys; from rsstats.cli import main\n"
        f"assert not any(main([name, '--help']) for name in {commands}) and not main([])\n"
        "slow = {'numpy', 'pandas', 'scipy', 'xarray', 'matplotlib', 'filelock'}\n"
        "assert not slow & set(sys.modules), slow & set(sys.modules)"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, encoding="utf-8")
    assert ran.returncode == 0, ran.stderr
    assert ran.stdout.count("Example") == len(commands) + 1
