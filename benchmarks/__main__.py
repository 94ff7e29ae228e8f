"""Generate a firm's book, and measure the product beside its baselines. Prints Markdown tables.

python -m benchmarks --postgres postgresql://localhost/scratch
"""

import argparse
import compileall
import os
import platform
import sqlite3
import time
from collections.abc import Collection
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import days, jobs, load, whole_book
from benchmarks.scratch import scratch_schema
from benchmarks.timing import ROOT, apart, table
from benchmarks.whole_book import Baseline

PARTS = ("post", "replay", "close", "short", "age", "load", "other-tools")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("--accounts", type=int, default=1_000, help="the book that is measured in rounds; 0 for none")
    add("--rounds", type=int, default=3, choices=range(1, 6))
    add("--parts", nargs="+", choices=PARTS, default=PARTS[:-1], help="default: all but other-tools")
    add("--large", type=int, default=10_000, metavar="ACCOUNTS", help="the book that is measured once; 0 for none")
    add("--large-parts", nargs="+", choices=PARTS[:4], default=["close"], help="default: close")
    add("--baseline", type=int, default=40, metavar="ACCOUNTS", help="how many the baseline writes and replays")
    add("--seed", type=int, default=1)
    add("--postgres", metavar="URL", help="a database in which a scratch schema may be made")
    add("--folder", type=Path, help="where to work; 10,000 accounts need about 8 GB")
    options, start = parser.parse_args(), time.monotonic()
    for package in ("feeledger", "ledger", "projections", "replay"):
        compileall.compile_dir(ROOT / package, quiet=1)  # As an installed package is.
    versions = f"Python {platform.python_version()}, SQLite {sqlite3.sqlite_version}"
    print(f"{platform.machine()}, {os.cpu_count()} cores, {versions}")
    for accounts, rounds, parts, postgres in (
        (options.accounts, options.rounds, options.parts, options.postgres),
        (options.large, 1, options.large_parts, None),
    ):
        with TemporaryDirectory(dir=options.folder) as name:
            folder = Path(name).resolve()
            if accounts and not set(parts) <= {"age", "load"}:
                sizes = accounts, options.baseline, rounds + 1
                inputs = apart(jobs.write_inputs, options.seed, folder, *sizes, "post" in parts)
                on_sqlite(inputs, rounds, parts, options.seed)
                if postgres and not {"post", "replay", "close"}.isdisjoint(parts):
                    on_postgres(inputs, postgres, parts)
            if accounts and "age" in parts:
                days.ages(f"SQLite, {accounts:,} accounts, medians of {rounds}", folder, accounts, options.seed, rounds)
            if "load" in parts:
                load.under_load(folder, postgres)
    print(f"\nThe run took {(time.monotonic() - start) / 60:.1f} minutes.")


def on_sqlite(inputs: jobs.Inputs, rounds: int, parts: Collection[str], seed: int) -> None:
    """The book is built whatever the parts, and so its first post is always timed."""
    book, baseline = inputs.folder / "book.db", Baseline(inputs)
    title = f"SQLite, {inputs.accounts:,} accounts, {inputs.events:,} events"
    title += f", medians of {rounds}" if rounds > 1 else ", one run"
    table(f"Posting: {title}", *whole_book.COLUMNS)
    for file in (inputs.csv, inputs.whole.history):
        if file:
            whole_book.post(book, file, inputs.events, baseline, rounds if "post" in parts else 1)
    print(f"\nThe book takes {book.stat().st_size / inputs.events:.0f} bytes an event.")
    if "close" in parts:
        days.closes(title, inputs, book, inputs.folder / "young.db", rounds)
        days.console(title, inputs, book, seed)
    if "replay" in parts:
        table(f"Replays: {title}", *whole_book.COLUMNS)
        whole_book.replays(book, inputs, baseline, rounds)
        whole_book.log_check(book, inputs.events, rounds)
    if "short" in parts:
        days.short_work(title, inputs, book, seed)
    if "other-tools" in parts:
        whole_book.other_tools(inputs)


def on_postgres(inputs: jobs.Inputs, server: str, parts: Collection[str]) -> None:
    title, baseline = f"PostgreSQL, {inputs.accounts:,} accounts, {inputs.events:,} events", Baseline(inputs)
    with scratch_schema(server) as book, scratch_schema(server) as young:
        table(f"{title}, one run", *whole_book.COLUMNS)
        whole_book.post(book, inputs.whole.history, inputs.events, baseline, 1)
        if "replay" in parts:
            whole_book.replays(book, inputs, baseline, 1, ["fees"])
        if "close" in parts:
            days.closes(f"{title}, one run", inputs, book, young, 1)


if __name__ == "__main__":
    main()
