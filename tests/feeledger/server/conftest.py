import json
import subprocess
import sys
from contextlib import ExitStack
from typing import NamedTuple

import pytest
from starlette.testclient import TestClient

from feeledger.server.app import create_app
from tests.feeledger.server.visiting import sign_in


@pytest.fixture
def connect():
    """A client of a new server on a book; with a role, it sends a token of that role."""

    def made(book, role="reader", **options):
        headers = {"Authorization": f"Bearer {book.tokens.create(f'a {role}', role)}"} if role else {}
        return TestClient(create_app(book, **options), headers=headers | {"Accept-Language": "en"})

    return made


@pytest.fixture
def api(sample, connect):
    return connect(sample, "poster")


@pytest.fixture
def console(sample, connect):
    """A browser that is signed in to the sample book as the poster `ops`."""
    client = connect(sample, None)
    sign_in(client, sample.tokens.create("ops", "poster"))
    return client


class Server(NamedTuple):
    process: subprocess.Popen
    addresses: dict
    log: object


@pytest.fixture
def serve(tmp_path):
    """Run `feeledger serve` on the test's book, in a process of its own."""
    with ExitStack() as stack:

        def started(*options):
            log = tmp_path / "serve.log"
            command = [sys.executable, "-m", "feeledger", "serve", "--port", "0", "--format", "json", *options]
            errors = stack.enter_context(log.open("w"))
            process = subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=errors)
            stack.enter_context(process)
            stack.callback(process.kill)
            return Server(process, json.loads(process.stdout.readline() or log.read_text()), log)

        yield started


@pytest.fixture(autouse=True)
def _pages_wait_for_their_totals(monkeypatch):
    """Or a slow machine would be shown the page that says the book is being replayed."""
    monkeypatch.setattr("feeledger.server.console.book._PATIENCE_SECONDS", None)
