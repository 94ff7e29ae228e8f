"""The fault run: writers killed at random moments must lose nothing acknowledged, and leave nothing half written.

    python -m benchmarks.faults [--postgres URL] [--kills 200] [--writers 4] [--seed 1]

Each round starts at an empty place, so that the writers race to create the book. They post batches, bill, correct,
close and refresh the projections, and say what they begin and finish. Some batches are long enough for SQLite to
insert them on a second thread. A killed writer's successor retries its last unacknowledged batch. The seed fixes the
events and the order of the kills; the system's scheduler decides the rest. It needs `fork`.
"""

import argparse
import json
import multiprocessing
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import count
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from random import Random
from typing import Any

from benchmarks.scratch import scratch_schema
from feeledger import Book, InputError
from ledger.store.recorder import BATCH

ACTIVITIES = ("post", "bill", "correct", "close", "refresh")
#: The rest of a long post, from the moment that its first rows have gone to the database.
LONG_POST = "long post"
FIRST_DAY, LAST_DAY = date(2024, 1, 1), date(2024, 6, 30)
KILLS_A_ROUND = 10
_ONE_LONG_IN = 6
_SILENCE_SECONDS = 120
_WHY = "the fault run"

Fields = dict[str, Any]

TARIFF: Fields = {
    "type": "tariff_terms",
    "id": "tariff",
    "date": FIRST_DAY,
    "tariff": "T",
    "terms": {"method": "hurdle", "management_fee": "1.5", "success_fee": "20", "hurdle": "8"},
}


class BrokenPromiseError(Exception):
    pass


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise BrokenPromiseError(otherwise)


def batch(seed: int, writer: int, number: int) -> list[Fields]:
    """A new account with half a year of valuations, which makes it owe fees, and two charges to be refunded."""
    code, random = f"W{writer}-{number}", Random(f"{seed}/{writer}/{number}")
    days = [FIRST_DAY + timedelta(n) for n in range((LAST_DAY - FIRST_DAY).days + 1)]
    events: list[Fields] = [
        {"type": "account_opening", "date": FIRST_DAY, "tariff": "T"},
        {"type": "deposit", "date": FIRST_DAY, "amount": 1_000_000},
        *({"type": "valuation", "date": day, "amount": random.randrange(990_000, 1_010_000)} for day in days),
        *({"type": "fee_charge", "date": days[n], "fee": "trade", "amount": n} for n in (30, 120)),
    ]
    if (writer + number) % _ONE_LONG_IN == 0:
        # Another account, with no fees.
        own, past = {"account": f"{code}-long"}, [FIRST_DAY - timedelta(n) for n in range(BATCH, 0, -1)]
        events += [own | {"type": "account_opening", "date": past[0]}]
        events += [own | {"type": "deposit", "date": past[0], "amount": 1_000_000}]
        events += [own | {"type": "valuation", "date": day, "amount": 1_000_000} for day in past]
    return [{"id": f"{code}/{n}", "account": code} | event for n, event in enumerate(events)]


def announced(events: list[Fields], pipe: Connection) -> Iterator[Fields]:
    """A post asks for more than a batch only once it has handed the first to the database."""
    yield from events[:BATCH]
    if len(events) > BATCH:
        pipe.send(("began", LONG_POST, None))
        yield from events[BATCH:]


def act(book: Book, activity: str, events: Iterable[Fields] = ()) -> Any:
    """Do one thing, and give what the book acknowledged."""
    match activity:
        case "post":
            receipt = book.post(events, late=_WHY)
            return receipt.posted, receipt.position
        case "bill":
            return [(row.account, row.fee, str(row.date)) for row in book.bill(through=LAST_DAY, late=_WHY).charges]
        case "correct":
            done = book.correct(through=LAST_DAY, reason=_WHY)
            return [(row.account, row.fee, str(row.date)) for row in done.corrections]
        case "close":
            day = max([FIRST_DAY, *(close.date for close in book.closes())]) + timedelta(3)
            try:
                return [(None, None, str(day))] * book.close_period(through=day, reason=_WHY).closed
            except InputError as error:
                require(error.problems[0].code == "closed_already", str(error))
        case _:
            book.refresh()
    return []


def write_for_ever(location: str, seed: int, writer: int, first: int, pipe: Connection) -> None:
    with Book(location) as book:
        for number in count(first):
            events = announced([TARIFF, *batch(seed, writer, number)], pipe)
            for activity in ACTIVITIES:
                pipe.send(("began", activity, number))
                pipe.send(("ended", activity, (number, act(book, activity, events))))


@dataclass
class Writer:
    number: int
    process: BaseProcess
    pipe: Connection
    next_batch: int
    doing: str | None = None
    since: float = 0.0


@dataclass
class Round:
    """One book, from its creation to its audit. `seen` counts what happened, over all rounds."""

    location: str
    seed: int
    random: Random
    seen: Counter[str]
    #: How long each activity last took, which is the span that a kill is spread over.
    lasts: dict[str, float]
    writers: dict[int, Writer] = field(default_factory=dict)
    tried: set[tuple[int, int]] = field(default_factory=set)
    acknowledged: dict[tuple[int, int], int] = field(default_factory=dict)
    #: What `bill`, `correct` and `close` said that they posted.
    written: Counter[tuple[Any, ...]] = field(default_factory=Counter)

    def run(self, writers: int, kills: int) -> None:
        try:
            for number in range(writers):
                self._start(number, 0)
            landed = 0
            while landed < kills:
                victim = self._victim()
                landed += self._kill(victim)
                self._start(victim.number, victim.next_batch)
            # Each writer gets one more batch acknowledged, and so has retried whatever it was killed in.
            goals = {number: writer.next_batch for number, writer in self.writers.items()}
            while any(self.writers[number].next_batch <= goal for number, goal in goals.items()):
                self._listen()
        finally:
            for writer in self.writers.values():
                writer.process.kill()
                writer.process.join()
        for writer in self.writers.values():
            self._drain(writer)
        self._audit()

    def _start(self, number: int, first: int) -> None:
        ours, theirs = multiprocessing.Pipe(duplex=False)
        arguments = (self.location, self.seed, number, first, theirs)
        process = multiprocessing.get_context("fork").Process(target=write_for_ever, args=arguments)
        process.start()
        theirs.close()
        self.writers[number] = Writer(number, process, ours, first)

    def _victim(self) -> Writer:
        """Wait for a writer to begin a random activity, and then for a random part of it."""
        activity = self.random.choice([*ACTIVITIES, LONG_POST]) if self.acknowledged else "post"
        share = self.random.random()
        while not (busy := [each for each in self.writers.values() if each.doing == activity]):
            self._listen()
        victim = self.random.choice(busy) if self.acknowledged else min(busy, key=lambda each: each.since)
        time.sleep(max(0.0, victim.since + share * self.lasts[activity] - time.monotonic()))
        return victim

    def _kill(self, writer: Writer) -> bool:
        """True if the kill landed inside the writer's work."""
        require(writer.process.is_alive(), f"writer {writer.number} failed by itself")
        writer.process.kill()
        writer.process.join()
        self._drain(writer)
        doing = writer.doing
        if doing in ("post", LONG_POST):
            events = batch(self.seed, writer.number, writer.next_batch)
            try:
                with Book(self.location) as book:
                    found = len(list(book.log(ids=[event["id"] for event in events])))
            except InputError:
                doing, found = "creation", 0
            require(found in (0, len(events)), f"a kill left {found} of a batch of {len(events)}")
            self.seen["killed after the commit, before the acknowledgement"] += bool(found)
        self.seen[f"kills in {doing}" if doing else "kills between activities, not counted"] += 1
        self.seen["kills"] += bool(doing)
        return bool(doing)

    def _listen(self) -> None:
        ready = wait([writer.pipe for writer in self.writers.values()], _SILENCE_SECONDS)
        require(ready, "no writer is getting anywhere")
        for writer in self.writers.values():
            if writer.pipe in ready:
                try:
                    self._hear(writer, *writer.pipe.recv())
                except EOFError:
                    raise BrokenPromiseError(f"writer {writer.number} failed by itself") from None

    def _drain(self, writer: Writer) -> None:
        with writer.pipe:
            while True:
                try:
                    self._hear(writer, *writer.pipe.recv())
                except (EOFError, OSError):
                    return

    def _hear(self, writer: Writer, stage: str, activity: str, news: Any) -> None:
        if stage == "began":
            writer.doing, writer.since = activity, time.monotonic()
            if activity == "post":
                self.seen["retries"] += (writer.number, news) in self.tried
                self.tried.add((writer.number, news))
            return
        done, writer.doing = writer.doing or activity, None
        self.lasts[done] = (3 * self.lasts[done] + time.monotonic() - writer.since) / 4
        if activity == "post":
            number, (posted, position) = news
            size = len(batch(self.seed, writer.number, number))
            require(posted in (0, size, size + 1), f"a post stored {posted} of a batch of {size}")
            self.acknowledged[writer.number, number], writer.next_batch = position, number + 1
        else:
            self.written.update((activity, *each) for each in news[1])

    def _audit(self) -> None:
        with Book(self.location) as book:
            before = book.audit_check()
            require(before.ok, f"the audit failed: {before.faults}")
            rows = list(book.log())
            self._count_events(rows)
            self._count_written([row.event for row in rows])
            for activity in ("bill", "correct", "refresh"):
                act(book, activity)
            journal = book.journal(to=LAST_DAY)
            require(list(journal) and journal.sound, f"the closes do not tie to the journal: {journal.warnings}")
            findings = list(book.verify(through=LAST_DAY, replay=True))
            require(not findings, f"after a last bill and correction, verify finds {findings[:3]}")
            after = book.audit_check()
            require(after.ok and after.projections == "match", f"the audit failed: {after}")
        self.seen["clean audits"] += 1

    def _count_events(self, rows: list[Any]) -> None:
        stored = {row.event["id"]: row for row in rows}
        require(len(stored) == len(rows), "an id is in the log twice")
        for key in self.tried:
            events = batch(self.seed, *key)
            found = [stored[event["id"]] for event in events if event["id"] in stored]
            require(len(found) in (0, len(events)), f"batch {key} is there in part")
            if key in self.acknowledged:
                require(found, f"the acknowledged batch {key} is lost")
                require(found[-1].position <= self.acknowledged[key], f"batch {key} follows its acknowledgement")
                amounts = [str(event.get("amount")) for event in events]
                require([str(row.event.get("amount")) for row in found] == amounts, f"batch {key} has changed")
                self.seen["acknowledged events"] += len(found)

    def _count_written(self, events: list[Any]) -> None:
        stored = Counter(
            (activity, each.get("account"), each.get("fee"), each.get("period_end", each["date"]))
            for each in events
            if (activity := each["id"].partition(":")[0]) in ACTIVITIES
        )
        require(max(stored.values(), default=1) == 1, "a fee was charged or refunded twice, or a day closed twice")
        require(not self.written - stored, "what was acknowledged is lost, or was acknowledged twice")
        # Each batch's account has two quarters to bill and two charges to refund, and one commit does both.
        per_account = Counter((activity, account) for activity, account, _, _ in stored if account)
        require(set(per_account.values()) <= {2}, "a bill or a correction is there in part")
        self.seen.update(f"acknowledged events of {activity}" for activity, *_ in self.written)


@contextmanager
def empty_place(server: str | None) -> Iterator[str]:
    if server is None:
        with tempfile.TemporaryDirectory() as folder:
            yield str(Path(folder) / "book.db")
    else:
        with scratch_schema(server) as url:
            yield url


def warm_up(server: str | None) -> dict[str, float]:
    """Do each activity once and time it. The forked writers then start at once, with everything loaded."""
    lasts = {}
    for _ in range(2):
        with empty_place(server) as location, Book(location) as book:
            for activity in ACTIVITIES:
                started = time.monotonic()
                act(book, activity, [TARIFF, *batch(0, 0, 1)])
                lasts[activity] = time.monotonic() - started
    return lasts | {LONG_POST: 5 * lasts["post"]}


def main() -> int:
    parser = argparse.ArgumentParser(description=(__doc__ or "").partition("\n")[0])
    parser.add_argument("--postgres", metavar="URL", help="a server on which schemas may be made; else SQLite")
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--writers", type=int, default=4)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    started, random, lasts = time.monotonic(), Random(options.seed), warm_up(options.postgres)
    seen: Counter[str] = Counter()
    try:
        while (left := options.kills - seen["kills"]) > 0:
            with empty_place(options.postgres) as location:
                Round(location, options.seed, random, seen, lasts).run(options.writers, min(left, KILLS_A_ROUND))
    except BrokenPromiseError as error:
        print(f"FAILED after {seen['kills']} kills: {error}", file=sys.stderr)
        return 1
    print(json.dumps(dict(sorted(seen.items())) | {"seconds": round(time.monotonic() - started)}, indent=2))
    return 0


if __name__ == "__main__":
    sys.exit(main())
