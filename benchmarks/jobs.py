"""The benchmark's work that needs the product's code. Each imports it only when run."""

import time
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from random import Random
from statistics import median

_SAMPLES = 90


def write_events(seed: int, accounts: int, files: Sequence[Path], through: date = date.max) -> int:
    from benchmarks.firm import Firm

    firm = Firm(seed)
    return max(firm.write(file, accounts, through) for file in files)


def write_days(seed: int, accounts: int, folder: Path, days: Sequence[date]) -> list[Path]:
    from benchmarks.firm import Firm

    firm, files = Firm(seed), [folder / f"{day}.jsonl" for day in days]
    for file, day in zip(files, days, strict=True):
        firm.write_day(file, accounts, day)
    return files


def time_one_account(seed: int, accounts: int, location: Path) -> tuple[list[tuple[str, str, str]], float, float]:
    """Settlements picked at random, and the median milliseconds of an `explain` and of an account's `fees`."""
    from benchmarks.firm import code_of
    from feeledger import Book

    random, book = Random(seed), Book(location)
    settlements, explains, replays = [], [], []
    for _ in range(_SAMPLES):
        start = time.perf_counter()
        rows = list(book.fees(code_of(random.randrange(accounts))))
        replays.append(time.perf_counter() - start)
        picked = random.choice(rows)
        settlements.append((picked.account, picked.fee, str(picked.date)))
    for settlement in settlements:
        start = time.perf_counter()
        book.explain(*settlement)
        explains.append(time.perf_counter() - start)
    return settlements, 1000 * median(explains), 1000 * median(replays)
