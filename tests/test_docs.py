"""The guides run as written, and the links between pages lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
import sysconfig

import pytest
from click.testing import CliRunner

from feeledger.cli import main
from tests.conftest import plain_sql
from tests.story import ROOT

PAGES = sorted([ROOT / "README.md", *(ROOT / "docs").rglob("*.md")])


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def shell(command, folder):
    environment = os.environ | {"PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])}
    return subprocess.run(
        f"exec 2>&1\n{command}", shell=True, cwd=folder, env=environment, capture_output=True, text=True
    )


@pytest.mark.skipif(os.name == "nt", reason="the guides are written for a POSIX shell")
@pytest.mark.parametrize("guide", ["tutorial.md", "own-contract.md", "compliance.md", "closing-a-quarter.md"])
def test_a_guide_prints_what_it_shows(guide, tmp_path, monkeypatch):
    def printed(command):
        """The first command goes through a shell. The rest spare themselves the start of a process."""
        program, *arguments = shlex.split(command)
        if not shown or program != "feeledger":
            return shell(command, tmp_path).stdout
        return CliRunner().invoke(main, arguments, catch_exceptions=False).output

    monkeypatch.chdir(tmp_path)
    shown = 0
    for kind, text in blocks(ROOT / "docs" / guide):
        if kind == "sh":
            assert shell(text, tmp_path).returncode == 0
        elif kind == "python":
            subprocess.run([sys.executable, "-c", text], cwd=tmp_path, check=True, capture_output=True)
        elif kind == "console":
            for command, _, output in (
                part.partition("\n") for part in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]
            ):
                assert printed(command) == output, command
                shown += 1
    assert shown > 3


def test_the_python_example_and_the_audit_commands_run_on_the_demo(sample, cli):
    (example,) = [text for kind, text in blocks(ROOT / "docs" / "commands.md") if kind == "python"]
    exec(example, {})
    commands = re.findall(
        r"^    feeledger (.*)", (ROOT / "docs" / "audit.md").read_text(encoding="utf-8"), re.MULTILINE
    )
    fewer = [each.replace("--size 25", "--size 1") for each in commands]
    assert [cli(*shlex.split(each, comments=True)).status for each in fewer] == [0] * 6


def test_the_sql_for_bi_tools_runs(sample):
    queries = [text for kind, text in blocks(ROOT / "docs" / "projections.md") if kind == "sql"]
    with plain_sql(sample.name) as sql:
        current, by_cause = (sql.exec_driver_sql(query).all() for query in queries)
    assert current == [(1,)] and "duplicate" in {row[0] for row in by_cause}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}
