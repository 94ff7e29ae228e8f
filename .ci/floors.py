"""Print a pin at the declared floor for each dependency of the product, and of the extras that are named."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [each for extra in sys.argv[1:] for each in project["optional-dependencies"][extra]]
for requirement in project["dependencies"] + extras:
    found = re.fullmatch(r"([\w.\[\]-]+)>=([\w.]+)(,<[\w.]+)?", requirement)
    if not found:
        sys.exit(f"pyproject.toml: {requirement} has no floor to test; write NAME>=VERSION")
    print(f"{found[1]}=={found[2]}")
