"""Generate a firm's book, and measure the product beside its baselines. Prints Markdown tables.

python -m benchmarks --accounts 1000 10000 --postgres postgresql://localhost/scratch
"""

import argparse
import compileall
import filecmp
import multiprocessing
import os
import platform
import sqlite3
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, TypeVar

from benchmarks import jobs, load
from benchmarks.scratch import scratch_schema
from benchmarks.timing import ROOT, Timing, feeledger, middle, module, program, row, table, timed, typical

_T = TypeVar("_T")

MORE_DAYS = (date(2026, 1, 12), date(2026, 1, 13), date(2026, 1, 14))
A_TENTH_OF_THE_DAYS = date(2023, 4, 24)
OTHER_TOOLS_SECONDS = 150


class Rates(NamedTuple):
    """The baseline's events a second."""

    write: float
    replay: float


def apart(function: Callable[..., _T], *arguments: Any) -> _T:
    """In a process of its own: a child's peak memory counts its parent's, so the parent stays small."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--accounts", type=int, nargs="+", default=[1_000, 10_000], help="the sizes of book")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--postgres", metavar="URL", help="a database in which a scratch schema may be made")
    parser.add_argument("--folder", type=Path, help="where to work; 10,000 accounts need about 12 GB")
    parser.add_argument("--other-tools", action=argparse.BooleanOptionalAction, default=True)
    options = parser.parse_args()
    for package in ("feeledger", "ledger", "projections", "replay"):
        compileall.compile_dir(ROOT / package, quiet=1)  # As an installed package is.
    versions = f"Python {platform.python_version()}, SQLite {sqlite3.sqlite_version}"
    print(f"{platform.machine()}, {os.cpu_count()} cores, {versions}")
    with TemporaryDirectory(dir=options.folder) as name:
        folder = Path(name).resolve()
        rates = baselines(folder, min(options.accounts), options.seed, options.other_tools)
        for accounts in sorted(options.accounts):
            whole_book(folder, accounts, options.seed, rates)
        under_load(folder, options.postgres)


def baselines(folder: Path, accounts: int, seed: int, other_tools: bool) -> Rates:
    events, book = folder / "events.jsonl", folder / "baseline.db"
    count = apart(jobs.write_events, seed, accounts, [events])
    table(f"Baselines: {accounts:,} accounts, {count:,} events", *_COLUMNS[:-1])
    write = report("`eventsourcing`, batched saves", count, timed(module("baselines", "write", events, book)))
    replay = report("`eventsourcing`, replay", count, timed(module("baselines", "replay", book)))
    if other_tools:
        beans, journal = folder / "book.beancount", folder / "book.journal"
        timed(module("baselines", "journals", events, beans, journal))
        for tool, *arguments in (
            ("bean-check", "--no-cache", beans),
            ("hledger", "roi", "-f", journal, "--investment", "Assets:A000000", "--pnl", "Income"),
        ):
            label = "`hledger roi`" if tool == "hledger" else f"`{tool}`"
            try:
                if found := program(str(tool)):
                    report(label, count, timed([found, *arguments], OTHER_TOOLS_SECONDS))
                else:
                    row(label, "not installed", "", "")
            except TimeoutError:
                row(label, f"over {OTHER_TOOLS_SECONDS}", "", "")
    return Rates(write, replay)


_COLUMNS = ("whole command", "seconds", "events a second", "peak MB", "against")


def report(label: str, count: int, timing: Timing, against: tuple[float, str] | None = None) -> float:
    rate = count / timing.seconds
    ratio = [f"{rate / against[0]:.2f}× {against[1]}"] if against else []
    row(label, f"{timing.seconds:.1f}", f"{round(rate, -2):,.0f}", f"{timing.megabytes:.0f}", *ratio)
    return rate


def whole_book(parent: Path, accounts: int, seed: int, rates: Rates) -> None:
    with TemporaryDirectory(dir=parent) as name:
        folder = Path(name)
        book, files = folder / "book.db", [folder / "events.csv", folder / "events.jsonl"]
        count = apart(jobs.write_events, seed, accounts, files)
        table(f"{accounts:,} accounts, {count:,} events", *_COLUMNS)
        for file, kind in zip(files, ("CSV", "JSON Lines"), strict=True):
            book.unlink(missing_ok=True)
            report(f"`post`, {kind}", count, timed(feeledger(book, "post", file)), (rates.write, "baseline write"))
            file.unlink()
        # Before the replays, so that later commits exist and `verify` must try `late_data` too.
        days = apart(jobs.write_days, seed, accounts, folder, MORE_DAYS)
        a_day = middle([timed(feeledger(book, "post", day)) for day in days])
        count += accounts * len(days)
        for command in ("fees", "verify"):
            outputs = [folder / "one.csv", folder / "all.csv"]
            for label, flags, output in zip(("--jobs 1", ""), (["--jobs", 1], []), outputs, strict=True):
                timing = timed(feeledger(book, command, "--replay", "--format", "csv", *flags), output=output)
                report(f"`{f'{command} {label}'.strip()}`", count, timing, (rates.replay, "baseline replay"))
            if not filecmp.cmp(*outputs, shallow=False):
                raise RuntimeError(f"{command} printed other bytes on several cores")
        floor = report("the floor", count, timed(module("baselines", "floor", book)), (rates.replay, "baseline replay"))
        report(
            "`audit check --log-only`", count, timed(feeledger(book, "audit", "check", "--log-only")), (floor, "floor")
        )
        short_commands(folder, book, accounts, seed, days, a_day)


def short_commands(folder: Path, book: Path, accounts: int, seed: int, days: list[Path], a_day: Timing) -> None:
    young, events = folder / "young.db", folder / "young.jsonl"
    apart(jobs.write_events, seed, accounts, [events], A_TENTH_OF_THE_DAYS)
    timed(feeledger(young, "post", events))
    a_young_day = middle([timed(feeledger(young, "post", day)) for day in days])
    settlements, explain, replay = apart(jobs.time_one_account, seed, accounts, book)
    table(f"Short work on that book of {book.stat().st_size / 1e9:.2f} GB", "what", "median")
    row(f"`post` of one day's {accounts:,} valuations", f"{a_day.seconds:.2f} s")
    row("the same on a tenth of the history", f"{a_young_day.seconds:.2f} s")
    row("one account's `fees`, in process", f"{replay:.1f} ms")
    row("`explain`, in process", f"{explain:.1f} ms")
    row("`explain`, over HTTP", f"{load.explain_milliseconds(book, settlements):.1f} ms")
    row("`feeledger fees ACCOUNT`", f"{typical(feeledger(book, 'fees', settlements[0][0]), 7).seconds:.2f} s")
    row("`feeledger --help`", f"{typical([program('feeledger'), '--help'], 7).seconds:.2f} s")


def under_load(folder: Path, postgres: str | None) -> None:
    columns = ("database", "events a request", "events a second", "p99, ms", "acknowledged", "stored")
    table(f"`POST events`, {load.CLIENTS} clients", *columns)
    with ExitStack() as stack:
        books = {"SQLite": str(folder / "load.db")}
        books |= {"PostgreSQL": stack.enter_context(scratch_schema(postgres))} if postgres else {}
        for database, book in books.items():
            for batch, requests in ((1, 200), (1_000, 13)):
                rate, p99, acknowledged, stored = load.post_under_load(book, batch, requests)
                row(database, f"{batch:,}", f"{rate:,.0f}", f"{p99:,.0f}", f"{acknowledged:,}", f"{stored:,}")
                if not acknowledged == stored == load.CLIENTS * batch * requests:
                    raise RuntimeError("events were lost or doubled")


if __name__ == "__main__":
    main()
