import json
import os
import signal
import subprocess
import sys

import pytest

from feeledger import InputError
from ledger.store.recorder import BATCH
from tests.conftest import lacking
from tests.ledger.store.processes import apart
from tests.replay.audit.small_book import fill
from tests.story import ROOT, funded, tariff, valued

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL and fork")

# The process kills itself with everything written, and only the commit still to do.
BEFORE_THE_COMMIT = """
import os, sqlalchemy
sqlalchemy.Connection.commit = lambda _: os.kill(os.getpid(), 9)
"""
AFTER_THE_COMMIT = """
import os, sqlalchemy
commit = sqlalchemy.Connection.commit
sqlalchemy.Connection.commit = lambda connection: (commit(connection), os.kill(os.getpid(), 9))
"""


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_a_short_fault_run(database):
    options = ["--kills", "20", "--seed", "3"]
    if database == "postgresql":
        options += ["--postgres", os.environ.get("FEELEDGER_TEST_POSTGRES") or lacking("FEELEDGER_TEST_POSTGRES")]
    run = subprocess.run([sys.executable, "-m", "benchmarks.faults", *options], cwd=ROOT, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
    seen = json.loads(run.stdout)
    assert (seen["kills"], seen["clean audits"]) == (20, 2) and seen["acknowledged events"] > BATCH


def test_a_killed_creation_leaves_no_book_and_the_next_post_makes_it(cli, any_book, location, tmp_path):
    (tmp_path / "events.json").write_text(json.dumps([tariff("hurdle"), *funded("2024-01-01")]))
    assert apart("post", "events.json", "--book", location, before=BEFORE_THE_COMMIT).status == -signal.SIGKILL
    with pytest.raises(InputError, match="no book here"):
        any_book.position()
    assert cli("post", "events.json", "--book", location, "--format", "json").json()["posted"] == 3
    assert any_book.audit_check().ok
    assert {path.name for path in tmp_path.iterdir()} <= {"events.json", "book.db"}


@pytest.mark.parametrize("arguments", ["post events.json", "bill --through 2024-06-30 --allow-provisional", "refresh"])
def test_a_command_killed_before_its_commit_leaves_nothing(cli, any_book, location, tmp_path, arguments):
    fill(any_book)
    (tmp_path / "events.json").write_text(json.dumps([valued("2024-06-30", 1_200_000)]))
    before = any_book.audit_check()
    assert apart(*arguments.split(), "--book", location, before=BEFORE_THE_COMMIT).status == -signal.SIGKILL
    assert any_book.audit_check() == before
    assert cli(*arguments.split(), "--book", location).err == ""
    after = any_book.audit_check()
    assert after.ok and after != before


def test_a_post_killed_before_its_answer_is_whole_and_its_retry_is_skipped(cli, any_book, location, tmp_path):
    end = fill(any_book)[-1]
    (tmp_path / "events.json").write_text(json.dumps([valued("2024-06-29", 1), valued("2024-06-30", 2)]))
    assert apart("post", "events.json", "--book", location, before=AFTER_THE_COMMIT).status == -signal.SIGKILL
    receipt = cli("post", "events.json", "--book", location, "--format", "json").json()
    assert (receipt["posted"], receipt["skipped"], receipt["position"]) == (0, 2, end + 2)
    assert any_book.audit_check().ok
