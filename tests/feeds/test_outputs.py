import pytest

import rsstats as rs
from rsstats.cli import main
from rsstats.files._user_code import load_object


@pytest.fixture
def feed(sales):
    """An outside simulator's selection, with two stages to run."""
    assert main(["start", "s.rss", "shop.py:outside", "--runs=5", "--seed=1"]) == 0
    with rs.Feed("s.rss", load_object("shop.py:outside")) as feed:
        feed.add(sales, batch_size=35)
    return feed


def simulate(runs):
    return runs[["run"]].assign(output=runs["seed"] % 97 / 7 + runs["demand.mean"])


FORMS = {
    "path": lambda table: "out.csv",
    "table": lambda table: table[::-1],
    "tables": lambda table: [table[:9], table[9:]],
    "mapping": lambda table: dict(zip(table["run"].str.upper(), table["output"], strict=True)),
    "pairs": lambda table: table.itertuples(index=False),
}


@pytest.mark.parametrize(
    "form", [pytest.param(f, marks=() if f == "table" else pytest.mark.slow) for f in FORMS]
)
def test_python_and_the_commands_notice_each_others_outputs(feed, form, capsys):
    with feed:
        outputs = simulate(feed.ask())
        outputs.to_csv("out.csv", index=False)
        assert feed.tell(FORMS[form](outputs))
        outputs = simulate(feed.ask())
    assert main(["tell", "s.rss", "out.csv"]) == 0 and "told already" in capsys.readouterr().err
    outputs.to_csv("out.csv", index=False)
    assert main(["tell", "s.rss", "out.csv"]) == 0
    with feed:
        assert not feed.tell(FORMS[form](outputs))
        assert feed.result.stages == 2 and feed.ask().empty


def test_faulty_outputs_change_nothing_and_can_be_told_again(feed):
    with feed:
        outputs = simulate(feed.ask())
        for faulty, words in [(outputs[1:], r"1 missing \(s1r1\)"), ([1.0], "outputs must be")]:
            with pytest.raises(rs.DataError, match=words):
                feed.tell(faulty)
        assert feed.tell(outputs.rename(columns={"output": "gain"}), "gain") and feed.pending == 1


def test_the_wrong_method_names_the_right_one(model):
    outside = load_object("shop.py:outside")
    rs.Feed.start("outside.rss", rs.Selection(outside))
    with rs.Feed("s.rss", model) as own, rs.Feed("outside.rss", outside) as other:
        for call, words in [
            (own.ask, "so use run"),
            (lambda: own.tell({"s1r1": 0}), "so use run"),
            (other.run, "use ask and tell"),
            (lambda: other.tell({"s1r1": 0}), "awaits no runs; add data"),
        ]:
            with pytest.raises(rs.SettingError, match=words):
                call()
