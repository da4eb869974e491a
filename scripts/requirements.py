"""Prints what riskfair needs with some extras or dependency groups, a requirement to a line."""

import re
import sys
import tomllib
from pathlib import Path

SETTINGS = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
LISTS = SETTINGS["project"]["optional-dependencies"] | SETTINGS["dependency-groups"]


def requirements(names):
    for name in names:
        for requirement in LISTS[name]:
            own = re.fullmatch(r"riskfair\[(.*)\]", requirement)
            yield from requirements(own[1].split(",")) if own else [requirement]


if __name__ == "__main__":
    print(*SETTINGS["project"]["dependencies"], *requirements(sys.argv[1:]), sep="\n")
