"""Print what ./pyproject.toml needs to be built and run, one requirement a line.

The Dockerfile runs this file alone, to install the dependencies before it copies Covey's source.
"""

import tomllib
from pathlib import Path

if __name__ == "__main__":
    tables = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))
    print(*tables["build-system"]["requires"], *tables["project"]["dependencies"], sep="\n")
