from pathlib import Path

BOUNDED = """
bounded = rs.Model(profit, range(18, 25), inputs, vectorized=True,
                   bounds=lambda a, b: sorted((-2 * (a - b), 3 * (a - b))))
too_tight = rs.Model(profit, [5, 21], inputs, vectorized=True, bounds=(0, 20))
"""
OPTIONS = "--by date --every week --seed 1 --procedure trace-driven"


def add_models():
    Path("shop.py").write_text(Path("shop.py").read_text() + BOUNDED)


def test_a_saved_selection_gives_what_select_does(cli, sales):
    add_models()
    sales("sales.csv", range(70))
    at_once = cli(f"select shop.py:bounded sales.csv {OPTIONS} --repeats 2 --json").answer
    assert at_once["guarantee"] == "exact" and at_once["forecast"]["stages"] > 0
    assert at_once["procedure"]["repeats"] == 2
    cli(f"start s.rss shop.py:bounded {OPTIONS} --repeats 2")
    assert cli("update s.rss sales.csv --json").answer == at_once


def test_its_mistakes_are_one_line(cli, sales):
    add_models()
    sales("sales.csv", range(14))
    assert cli("select shop.py:model sales.csv --repeats 2").refused("--procedure trace-driven")
    assert cli(f"select shop.py:model sales.csv {OPTIONS} --long-run").refused("not trace-driven")
    assert cli(f"start s.rss shop.py:outside {OPTIONS}").refused("ask and tell")
    assert cli(f"select shop.py:too_tight sales.csv {OPTIONS}").refused("design 21 in trial 1,")
