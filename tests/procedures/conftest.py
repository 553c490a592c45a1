import re
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[2] / "docs" / "architecture.md"


@pytest.fixture(scope="session")
def example_code():
    """The procedure that the architecture page shows."""
    section = PAGE.read_text(encoding="utf-8").partition("## Add a procedure")[2]
    return re.search(r"```python\n(.*?)```", section, re.S)[1]


@pytest.fixture(scope="session")
def leader_and_rival(example_code):
    """Its class, made as in a notebook, so that workers cannot import it."""
    names = {"__name__": "__main__"}
    exec(example_code, names)
    return names["LeaderAndRival"]
