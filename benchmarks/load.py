"""The server under load from this machine, on loopback."""

import http.client
import json
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from datetime import date, timedelta
from pathlib import Path
from statistics import median, quantiles
from typing import Any, NamedTuple
from urllib.parse import urlencode, urlsplit
from uuid import uuid4

from benchmarks.scratch import scratch_schema
from benchmarks.timing import feeledger, row, table

CLIENTS = 8


class Server(NamedTuple):
    port: int
    token: str

    def connect(self) -> http.client.HTTPConnection:
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=300)

    def ask(self, connection: http.client.HTTPConnection, path: str, body: bytes | None = None) -> tuple[float, Any]:
        """The seconds that a request to the API took, and its answer."""
        seconds, text = self._request(connection, f"/api/v1/{path}", body)
        return seconds, json.loads(text)

    def page(self, path: str) -> float:
        """The seconds that a page of the console took."""
        with closing(self.connect()) as connection:
            return self._request(connection, path, None)[0]

    def _request(self, connection: http.client.HTTPConnection, path: str, body: bytes | None) -> tuple[float, bytes]:
        start = time.perf_counter()
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        connection.request("POST" if body else "GET", path, body, headers)
        reply = connection.getresponse()
        text = reply.read()
        if reply.status != 200:
            raise RuntimeError(f"{path} answered {reply.status}: {text[:500]!r}")
        return time.perf_counter() - start, text


def _json_of(book: object, *arguments: object, input: str | None = None) -> Any:
    command = [str(part) for part in feeledger(book, *arguments, "--format", "json")]
    return json.loads(subprocess.run(command, input=input, capture_output=True, text=True, check=True).stdout)


@contextmanager
def serving(book: object) -> Iterator[Server]:
    token = _json_of(book, "token", "create", f"benchmark-{uuid4().hex[:8]}", "--role", "poster")["token"]
    command = [str(part) for part in feeledger(book, "serve", "--port", 0, "--format", "json")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            addresses = json.loads(process.stdout.readline() if process.stdout else "")
            yield Server(urlsplit(addresses["api"]).port or 0, token)
        finally:
            process.terminate()


def explain_milliseconds(book: object, settlements: list[dict[str, str]]) -> float:
    with serving(book) as server:
        connection = server.connect()
        return 1000 * median(server.ask(connection, f"explain?{urlencode(each)}")[0] for each in settlements)


class Load(NamedTuple):
    events_a_second: float
    p99_milliseconds: float
    acknowledged: int
    stored: int


def post_under_load(book: object, batch: int, requests: int) -> Load:
    """Each client posts so many requests of valuations, to accounts of its own."""
    run = uuid4().hex[:8]
    codes = [[f"{run}-{client}-{number}" for number in range(batch)] for client in range(CLIENTS)]
    openings = [
        {"type": "account_opening", "id": code, "account": code, "date": "2020-01-01"} for own in codes for code in own
    ]
    before = _json_of(book, "post", "-", input=json.dumps(openings))["position"]

    def bodies(own: list[str]) -> list[bytes]:
        days = [str(date(2020, 1, 1) + timedelta(number)) for number in range(requests)]
        value = {"type": "valuation", "amount": "1234567.89"}
        return [json.dumps([value | {"id": f"{d}/{c}", "account": c, "date": d} for c in own]).encode() for d in days]

    work = [bodies(own) for own in codes]
    with serving(book) as server, ThreadPoolExecutor(CLIENTS) as pool:

        def client(own: list[bytes]) -> list[tuple[float, Any]]:
            connection = server.connect()
            return [server.ask(connection, "events", body) for body in own]

        server.ask(server.connect(), "health")
        start = time.perf_counter()
        replies = [reply for own in pool.map(client, work) for reply in own]
        seconds = time.perf_counter() - start
    acknowledged = sum(answer["posted"] for _, answer in replies)
    stored = len({event["id"] for event in _json_of(book, "log", "--after", before)})
    p99 = quantiles([latency for latency, _ in replies], n=100, method="inclusive")[98]
    return Load(acknowledged / seconds, 1000 * p99, acknowledged, stored)


def under_load(folder: Path, postgres: str | None) -> None:
    columns = ("database", "events a request", "events a second", "p99, ms", "acknowledged", "stored")
    table(f"`POST events`, {CLIENTS} clients", *columns)
    with ExitStack() as stack:
        books = {"SQLite": str(folder / "load.db")}
        books |= {"PostgreSQL": stack.enter_context(scratch_schema(postgres))} if postgres else {}
        for database, book in books.items():
            for batch, requests in ((1, 100), (1_000, 7)):
                rate, p99, acknowledged, stored = post_under_load(book, batch, requests)
                row(database, f"{batch:,}", f"{rate:,.0f}", f"{p99:,.0f}", f"{acknowledged:,}", f"{stored:,}")
                if not acknowledged == stored == CLIENTS * batch * requests:
                    raise RuntimeError("events were lost or doubled")
