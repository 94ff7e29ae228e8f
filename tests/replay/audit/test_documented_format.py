"""docs/format.md is enough to check a book: its program runs here in a Python that cannot import the product."""

import re
import subprocess
import sys
from uuid import UUID, uuid5

import pytest

from tests.conftest import plain_sql
from tests.replay.audit.small_book import fill, tamper
from tests.story import ROOT

PAGE = (ROOT / "docs" / "format.md").read_text(encoding="utf-8")


def block(language):
    (found,) = re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)
    return found


def run_the_program(path):
    # Isolated and with no site packages: the standard library is all that it has.
    return subprocess.run([sys.executable, "-I", "-S", "-c", block("python"), path], capture_output=True, text=True)


def test_the_program_reaches_the_checkpoints_root(sample, key):
    _, size, root = sample.audit_checkpoint(key=key.key_file).text.split("\n")[:3]
    run = run_the_program(sample.name)
    assert (run.returncode, run.stdout.split()) == (0, [size, root])


@pytest.mark.parametrize(
    ("statement", "position"),
    [
        ("UPDATE events SET payload = payload || ' ' WHERE position = 30", 30),
        ("DELETE FROM events WHERE position = 30", 30),
        ("DELETE FROM events WHERE position = 48", 48),
        ("DELETE FROM commits WHERE position = 48", 47),
        ("UPDATE commits SET root = frontier WHERE position = 42", 42),
    ],
)
def test_the_program_finds_tampering(book, statement, position):
    fill(book)
    assert run_the_program(book.name).returncode == 0
    tamper(book.name, statement)
    run = run_the_program(book.name)
    assert (run.returncode, run.stderr.split(":")[0]) == (1, f"position {position}")


@pytest.mark.parametrize("location", ["postgresql"], indirect=True)
def test_the_query_finds_an_edit_on_postgresql(location, ends):
    def edited():
        with plain_sql(location) as connection:
            return connection.exec_driver_sql(block("sql")).scalars().all()

    assert edited() == []
    tamper(location, "UPDATE events SET source = 'other' WHERE position = 30")
    assert edited() == [30]


def test_the_page_names_every_column_and_the_streams_namespace(book):
    fill(book)
    with plain_sql(book.name) as connection:
        for table in ("book", "events", "commits", "streams"):
            for name in connection.exec_driver_sql(f"SELECT name FROM pragma_table_info('{table}')").scalars():
                assert f"`{name}`" in PAGE
        stream = connection.exec_driver_sql("SELECT stream FROM events WHERE id = 'A/5'").scalar()
    assert stream == str(uuid5(UUID(re.search(r"namespace `(.*?)`", PAGE)[1]), "A"))
