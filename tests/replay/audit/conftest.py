import pytest

from feeledger import Book
from tests.replay.audit.small_book import fill


@pytest.fixture
def ends(any_book):
    """`any_book`, filled: the positions at which its commits end."""
    return fill(any_book)


@pytest.fixture
def key(tmp_path):
    return Book.audit_keygen(tmp_path / "firm.key", name="example.com/fees")
