"""What a firm does every day: the close, the console's pages, and questions about one account."""

import os
import shutil
from itertools import product
from pathlib import Path
from statistics import median
from urllib.parse import urlencode

from benchmarks import jobs, load
from benchmarks.timing import apart, feeledger, program, row, table, timed, typical

_STEPS = ("`post` of a day's valuations and rates", "then `verify`", "then `screen`")
_PAGES_SAMPLED = 15


def closes(title: str, inputs: jobs.Inputs, book: Path | str, young: Path | str, rounds: int) -> None:
    """Ordinary days, on which no fee settles, in turn on the whole history and on a tenth of it."""
    timed(feeledger(young, "post", inputs.tenth.history))
    built = [timed(feeledger(each, "refresh")).seconds for each in (book, young)]
    whole, tenth = list[list[float]](), list[list[float]]()
    for number in range(rounds):
        whole.append(_close(book, inputs.whole.days[number]))
        tenth.append(_close(young, inputs.tenth.days[number]))
    table(f"A day's close: {title}", "seconds", "whole history", "a tenth of it", "ratio")
    _compare("the first `refresh`, once", [built[:1]], [built[1:]], slice(1))
    for number, label in enumerate(_STEPS):
        _compare(label, whole, tenth, slice(number, number + 1))
    _compare("**the close**: `post` and `verify`", whole, tenth, slice(2))
    _compare("**with `screen`**", whole, tenth, slice(3))


def ages(title: str, folder: Path, accounts: int, seed: int, rounds: int) -> None:
    """Days as they come, on ten years of history and on one. Each round starts from a copy of each book."""
    feeds, seconds = {}, dict[tuple[str, int], list[list[float]]]()
    for years in (10, 1):
        (own := folder / f"{years} years").mkdir()
        feeds[years] = apart(jobs.write_busy_days, seed, own, accounts, years)
        for command in (("post", feeds[years].history), ("refresh",)):
            timed(feeledger(own / "built.db", *command))
    for _, (years, feed) in product(range(rounds), feeds.items()):
        book = shutil.copy(feed.history.with_name("built.db"), feed.history.with_name("book.db"))
        os.sync()
        for label, day in zip(jobs.BUSY_DAYS, feed.days, strict=True):
            seconds.setdefault((label, years), []).append(_close(book, day))
    table(f"`post`, `verify` and `screen` by the book's age: {title}", "seconds", "ten years", "one year", "ratio")
    for label in filter(None, jobs.BUSY_DAYS):
        _compare(label, seconds[label, 10], seconds[label, 1], slice(3))


def _close(book: Path | str, day: Path) -> list[float]:
    commands = (("post", day), ("verify", "--format", "csv"), ("screen", "--format", "csv"))
    return [timed(feeledger(book, *command)).seconds for command in commands]


def _compare(label: str, whole: list[list[float]], tenth: list[list[float]], steps: slice) -> None:
    long, short = ([sum(day[steps]) for day in days] for days in (whole, tenth))
    ratio = median(one / other for one, other in zip(long, short, strict=True))
    row(label, f"{median(long):.2f}", f"{median(short):.2f}", f"{ratio:.2f}×")


def console(title: str, inputs: jobs.Inputs, book: Path, seed: int) -> None:
    settlements = apart(jobs.pick_settlements, seed, inputs.accounts, book, _PAGES_SAMPLED)
    table(f"The console: {title}", "what", "seconds")
    with load.serving(book) as server:
        timed(feeledger(book, "post", inputs.whole.days[-1]))
        row("`refresh` after a day's post, once", f"{timed(feeledger(book, 'refresh')).seconds:.2f}")
        row("then the first page, as the server's first request", f"{server.page('/'):.2f}")
        for label, paths in (
            ("the first page again", ["/"] * 3),
            ("an account's page", [f"/account?{urlencode({'account': each['account']})}" for each in settlements]),
            ("a fee's page", [f"/fee?{urlencode(each)}" for each in settlements]),
        ):
            row(f"{label}, median of {len(paths)}", f"{median(map(server.page, paths)):.2f}")


def short_work(title: str, inputs: jobs.Inputs, book: Path, seed: int) -> None:
    settlements, explain, by_method = apart(jobs.time_one_account, seed, inputs.accounts, book)
    table(f"Short work: {title.rpartition(',')[0]}", "what", "median")
    for method, milliseconds in by_method.items():
        ratio = milliseconds / by_method["hurdle"]
        row(f"one `{method}` account's `fees`, in process", f"{milliseconds:.1f} ms, {ratio:.2f}× `hurdle`'s")
    row("`explain`, in process", f"{explain:.1f} ms")
    row("`explain`, over HTTP", f"{load.explain_milliseconds(book, settlements):.1f} ms")
    row("`feeledger fees ACCOUNT`", f"{typical(feeledger(book, 'fees', settlements[0]['account']), 5).seconds:.2f} s")
    row("`feeledger --help`", f"{typical([program('feeledger'), '--help'], 5).seconds:.2f} s")
