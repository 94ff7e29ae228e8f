#!/usr/bin/env python3
"""Set up .venv beside this file if need be, and run feeledger or its tests in it.

python3 run.py demo            any feeledger command
python3 run.py test [ARGS]     pytest
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")


def install(target: str) -> None:
    """Install once for each state of pyproject.toml."""
    key = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + f"{ROOT}{target}".encode()).hexdigest()
    stamp = VENV / f"installed-{key[:16]}"
    if stamp.exists():
        return
    print("Setting up .venv; this takes a minute the first time.", file=sys.stderr, flush=True)
    if not any(SCRIPTS.glob("pip*")):
        venv.create(VENV, with_pip=True)
    pip = [str(SCRIPTS / "python"), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--editable", target], cwd=ROOT):
        sys.exit("The installation failed; pip's message is above.")
    stamp.touch()


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("feeledger needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        install(".[test,postgres]")
        return subprocess.call([str(SCRIPTS / "python"), "-m", "pytest", "-n", "auto", *arguments[1:]], cwd=ROOT)
    install(".")
    return subprocess.call([str(SCRIPTS / "feeledger"), *arguments])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
