"""The wheel holds everything that the command needs."""

import subprocess
import sys
import zipfile

from tests.story import ROOT

PACKAGES = ("feeledger", "ledger", "projections", "replay")


def test_the_wheel_holds_every_file_of_the_packages_and_runs_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    files = [file for name in PACKAGES for file in (ROOT / name).rglob("*") if file.is_file()]
    with zipfile.ZipFile(wheel) as archive:
        assert {file.relative_to(ROOT).as_posix() for file in files if file.suffix != ".pyc"} <= {*archive.namelist()}
        archive.extractall(tmp_path / "installed")
    code = "import feeledger.cli, ledger; print(ledger.__file__); feeledger.cli.main(['demo'])"
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path / "installed", capture_output=True, text=True)
    assert run.returncode == 0 and run.stdout.startswith(str(tmp_path))
