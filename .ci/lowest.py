"""Print the lowest version of each run-time dependency that pyproject.toml allows, for pip."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in (*project["dependencies"], *project["optional-dependencies"]["dask"]):
    name, version = requirement.split(">=")
    print(f"{name.partition('[')[0]}=={version}")
