import io

import pytest

from feeledger import InputError
from feeledger.readers.options import ReadOptions
from tests.feeledger.readers.files import as_bytes
from tests.story import event


@pytest.fixture
def opened(book):
    """`book`, with accounts that have no tariff."""
    book.post(event("account_opening", "2000-01-01", code) for code in ("A", "B", "007", "ДУ-1", "A-1"))
    return book


@pytest.fixture
def post(opened):
    """Post a file's content, with reading options."""

    def run(content, name="file.csv", dry_run=False, **options):
        stream = io.BytesIO(as_bytes(content))
        return opened.post_stream(stream, name, options=ReadOptions(**options), dry_run=dry_run)

    return run


@pytest.fixture
def refused(post, opened):
    """The message with which a file is refused. Nothing may have been stored."""

    def run(content, name="file.csv", **options):
        before = opened.position()
        with pytest.raises(InputError) as caught:
            post(content, name, **options)
        assert opened.position() == before
        return str(caught.value)

    return run
