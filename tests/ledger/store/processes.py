"""Running the command in a process of its own, where limits and users can differ."""

import subprocess
import sys

from tests.conftest import Run
from tests.story import ROOT

# Python itself may lie where only root can read, so everything is loaded before the user changes.
AS_ANOTHER_USER = """
import os, tempfile
from click.testing import CliRunner
with tempfile.TemporaryDirectory() as folder:
    for warm in (["post", "events.jsonl"], ["refresh"], ["fees"], ["audit", "check"], ["copy", f"{folder}/copy"]):
        CliRunner().invoke(main, [*warm, "--book", f"{folder}/warm.db"])
if os.getuid() == 0:
    os.setgid(65534), os.setuid(65534)
"""


def command(*arguments, before=""):
    program = f"import sys\nsys.path.insert(0, {str(ROOT)!r})\nfrom feeledger.cli import main\n{before}\nmain()"
    return [sys.executable, "-c", program, *map(str, arguments)]


def apart(*arguments, before="", cwd=None):
    done = subprocess.run(command(*arguments, before=before), capture_output=True, text=True, cwd=cwd, timeout=120)
    assert "Traceback" not in done.stderr, done.stderr
    return Run(done.returncode, done.stdout, done.stderr)
