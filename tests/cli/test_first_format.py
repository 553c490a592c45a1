import shutil
from pathlib import Path

import pytest

FIXTURES = Path(__file__).parent.parent / "fixtures"


def test_a_state_file_of_the_first_format_goes_on(cli):
    """It was fed first.csv. Never make it again: add a migration."""
    shutil.copytree(FIXTURES / "commands-v1", ".", dirs_exist_ok=True)
    assert cli("status order.rss --json").json["observations"] == {"demand": 42}
    grown = cli("update order.rss grown.csv --json").json
    assert (grown["stages"], grown["observations"]) == (8, {"demand": 56})


@pytest.mark.slow
def test_stored_results_of_the_first_format_make_a_report(cli):
    Path("results").mkdir()
    grid = FIXTURES.parent.parent / "validation" / "results" / "comparison.nc"
    for path in (FIXTURES / "check-v1.nc", FIXTURES / "study-v1.nc", grid):
        shutil.copy(path, "results")
    ran = cli("report results")
    page = Path("results/report.html").read_text(encoding="utf-8")
    assert ran.code == 0 and "warning" not in ran.err
    assert "Forecasts of the stages" in page and "Anytime against SEIU-MCB" in page
