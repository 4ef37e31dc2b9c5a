"""Prints pip constraints that hold each dependency to the lowest version that pyproject.toml allows."""

import re
import tomllib
from itertools import chain
from pathlib import Path

settings = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())
required = settings["tool"]["mottle"]["dependencies"]
for requirement in chain(required, *settings["project"]["optional-dependencies"].values()):
    if bound := re.match(r"([\w.-]+)[^;]*?>=\s*([\w.]+)", requirement):
        print(f"{bound[1]}=={bound[2]}")
    elif requirement in required:
        raise SystemExit(f"pyproject.toml gives no lowest version for {requirement}")
