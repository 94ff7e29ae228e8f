"""The benchmark's work that needs the product's code. Each imports it only when run."""

import time
from collections import defaultdict
from datetime import date, timedelta
from pathlib import Path
from random import Random
from statistics import median
from typing import NamedTuple

# Each is followed by six working days on which no period ends.
WHOLE, A_TENTH = date(2025, 12, 18), date(2023, 4, 19)
_SAMPLES = 100
#: The days of a book's life that are timed at each age, each of which runs through a date.
#: One with no name only leads to the next.
BUSY_DAYS = {
    "an ordinary day, with flows": date(2025, 8, 28),
    "a month's end, with its charges": date(2025, 8, 31),
    "": date(2025, 9, 29),
    "a quarter's end, with its charges": date(2025, 9, 30),
}

#: The `account`, `fee` and `date`.
Settlement = dict[str, str]


class Feed(NamedTuple):
    """A history, and the days that follow it."""

    history: Path
    days: list[Path]


class Inputs(NamedTuple):
    """`events` is their number in the whole history. `sample` is the baseline's share of them."""

    folder: Path
    accounts: int
    events: int
    whole: Feed
    tenth: Feed
    sample: Path
    csv: Path | None


def write_inputs(seed: int, folder: Path, accounts: int, sampled: int, days: int, as_csv: bool) -> Inputs:
    from benchmarks.firm import Firm

    firm, feeds, counts = Firm(seed), [], []
    for name, through in (("whole", WHOLE), ("tenth", A_TENTH)):
        feeds.append(feed := Feed(folder / f"{name}.jsonl", [folder / f"{name}-{n}.jsonl" for n in range(days)]))
        counts.append(firm.write(feed.history, accounts, through))
        firm.write_days(feed.days, accounts, through)
    firm.write(sample := folder / "sample.jsonl", sampled, WHOLE)
    if csv := folder / "whole.csv" if as_csv else None:
        firm.write(csv, accounts, WHOLE)
    return Inputs(folder, accounts, counts[0], feeds[0], feeds[1], sample, csv)


def write_busy_days(seed: int, folder: Path, accounts: int, years: int) -> Feed:
    from benchmarks.firm import Firm

    firm, feed = Firm(seed, date(2025 - years, 9, 1)), Feed(folder / "aged.jsonl", [])
    firm.write(feed.history, accounts, after := min(BUSY_DAYS.values()) - timedelta(1))
    for day in BUSY_DAYS.values():
        feed.days.append(folder / f"aged-{day}.jsonl")
        firm.write(feed.days[-1], accounts, day, after)
        after = day
    return feed


def pick_settlements(seed: int, accounts: int, location: Path, count: int) -> list[Settlement]:
    from benchmarks.firm import code_of
    from feeledger import Book

    random, book = Random(seed), Book(location)
    rows = [random.choice(list(book.fees(code_of(random.randrange(accounts))))) for _ in range(count)]
    return [{"account": row.account, "fee": row.fee, "date": str(row.date)} for row in rows]


def time_one_account(seed: int, accounts: int, location: Path) -> tuple[list[Settlement], float, dict[str, float]]:
    """Settlements picked at random, and the median milliseconds of an `explain` and, by method, of `fees`."""
    from benchmarks.firm import TARIFFS, code_of, tariff_of
    from feeledger import Book

    settlements, book = pick_settlements(seed, accounts, location, _SAMPLES), Book(location)
    explains, replays = [], defaultdict(list)
    for number, settlement in enumerate(settlements):
        start = time.perf_counter()
        book.explain(*settlement.values())
        explained = time.perf_counter()
        list(book.fees(code_of(number % accounts), replay=True))
        replays[TARIFFS[tariff_of(number % accounts)]["method"]].append(time.perf_counter() - explained)
        explains.append(explained - start)
    return settlements, 1000 * median(explains), {method: 1000 * median(each) for method, each in replays.items()}
