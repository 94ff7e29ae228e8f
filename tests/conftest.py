import json
import os
import shutil
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings
from sqlalchemy import NullPool, create_engine, make_url

from benchmarks.scratch import scratch_schema
from feeledger import Book
from feeledger.cli import main
from feeledger.sample import build_sample
from tests.story import SHARED

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def lacking(what):
    """Skip for want of something on this machine; where everything must run, fail instead."""
    (pytest.fail if os.environ.get("FEELEDGER_TEST_EVERYTHING") else pytest.skip)(f"needs {what}")


def postgres_schema():
    """The URL of a new, empty schema on the test server."""
    return scratch_schema(os.environ.get("FEELEDGER_TEST_POSTGRES") or lacking("FEELEDGER_TEST_POSTGRES"))


@contextmanager
def plain_sql(location):
    """A connection to a book's database that goes round the product, and commits at the end."""
    url = make_url(location).set(drivername="postgresql+psycopg") if "://" in str(location) else f"sqlite:///{location}"
    with create_engine(url, poolclass=NullPool).begin() as connection:
        yield connection


@pytest.fixture(autouse=True)
def _no_book_from_the_environment(monkeypatch):
    for name in ("FEELEDGER_BOOK", "FEELEDGER_POSTED_BY", "FEELEDGER_TIMEOUT", "FEELEDGER_VERBOSE", "FEELEDGER_LANG"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def book(tmp_path):
    """A SQLite book, not yet created; `cli` works on the same one."""
    with Book(tmp_path / "book.db") as made:
        yield made


@pytest.fixture(params=["sqlite", "postgresql"])
def location(request, tmp_path):
    """An empty place for a book, on each database in turn."""
    with ExitStack() as stack:
        yield str(tmp_path / "book.db") if request.param == "sqlite" else stack.enter_context(postgres_schema())


@pytest.fixture
def any_book(location):
    with Book(location) as made:
        yield made


@pytest.fixture(scope="session")
def _sample_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("sample") / "sample.db"
    with Book(path) as made:
        build_sample(made)
    return path


@pytest.fixture
def sample(_sample_file, book, tmp_path):
    """`book`, holding a copy of the demo's."""
    shutil.copy(_sample_file, tmp_path / "book.db")
    return book


@pytest.fixture
def shared():
    """The folder of outside cases and data, where there is one."""
    return SHARED if SHARED.is_dir() else pytest.skip("needs the folder of outside cases and data")


class Run(NamedTuple):
    status: int
    out: str
    err: str

    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run a command in this process, in a folder of its own. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, input=None):
        result = CliRunner().invoke(main, [str(each) for each in arguments], input=input, catch_exceptions=False)
        return Run(result.exit_code, result.stdout, result.stderr)

    return run
