"""Prints each dependency of pyproject.toml, pinned at its floor."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
for requirement in project["project"]["dependencies"]:
    floor = re.match(r"([\w.-]+)>=([\d.]+)", requirement)
    if floor is None:
        sys.exit(f"pyproject.toml: {requirement!r} needs a floor, written as name>=version.")
    print(f"{floor[1]}=={floor[2]}")
