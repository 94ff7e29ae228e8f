"""What becomes of a row with no id that the book has seen before.

It is skipped, and if it was reversed it stays so. But where a post's last word on a valuation, rate,
calendar or tariff is a figure that has been restated since, that figure is posted anew.
"""

import sqlite3
from collections.abc import Iterator
from itertools import count, groupby
from operator import itemgetter

from sqlalchemy import select

from ledger.errors import excerpt
from ledger.events import Event, Valuation
from ledger.events.forms import topics_of
from ledger.events.usual import VALUATIONS
from ledger.notices import Notices
from ledger.phrases import coded, phrase
from ledger.places import place_in_words
from ledger.posting.commit import Posting
from ledger.posting.derived_ids import numbered, renamed, scratch_table
from ledger.posting.incoming import Derived, Incoming
from ledger.store.schema import BOOK_STREAM, events, stream_of

_LAST_WORDS = "last (date TEXT, stream TEXT, subject TEXT, id TEXT, place TEXT, PRIMARY KEY (date, stream, subject))"


class Restatements:
    def __init__(self, posting: Posting, notices: Notices) -> None:
        self._posting = posting
        self._recorder = posting.ledger.recorder
        self._notices = notices
        #: The last row on each subject, with its id if it was a repeat. Begun at the first repeat.
        self._last: sqlite3.Connection | None = None

    def note(self, batch: list[Incoming], new: list[Incoming]) -> None:
        """Take note of a batch that was added, of which `new` were stored."""
        if len(new) == len(batch) and not self._last:
            return
        stored = set(map(id, new))
        repeats = {id(item): item for item in batch if type(item) is Derived and id(item) not in stored}
        self._warn_of_reversed([item for item in repeats.values() if item.event.subject() is None])
        if not self._last and all(item.event.subject() is None for item in repeats.values()):
            return
        self._last = self._last or scratch_table(_LAST_WORDS)
        rows = [
            (*key, item.event.id if id(item) in repeats else None, item.place)
            for item in batch
            if (key := _key(item.event))
        ]
        self._last.executemany("REPLACE INTO last VALUES (?, ?, ?, ?, ?)", rows)

    def restore(self) -> None:
        """Post anew each repeated figure that is no longer the one in force."""
        if self._last:
            self._posting.add(self._restored(self._last))

    def close(self) -> None:
        if self._last:
            self._last.close()

    def _restored(self, last: sqlite3.Connection) -> Iterator[Incoming]:
        for id, place, in_force in self._displaced(last):
            event, free = self._latest_copy(id)
            if in_force and renamed(in_force, event.id) == event:
                continue
            if not self._warn_of_reversed([Incoming(event, place)]) and in_force:
                line = coded(
                    "restated_back",
                    "{place}: restates {id} back to the earlier figure of {earlier}",
                    place=place_in_words(place),
                    id=excerpt(in_force.id),
                    earlier=excerpt(event.id),
                )
                self._notices.add(line, phrase("figures restated back"))
                self._posting.skipped -= 1
                yield Incoming(renamed(event, free), place)

    def _displaced(self, last: sqlite3.Connection) -> Iterator[tuple[str, str, Event | None]]:
        """The id and place of each repeat that is not itself in force, and the event that is."""
        repeats = "FROM last WHERE id IS NOT NULL AND date"
        if wanted := last.execute(f"SELECT subject, id, place {repeats} = ''").fetchall():
            history = self._posting.ledger.history(BOOK_STREAM)
            current = {str(event.subject()): event for kind in history.in_force.values() for event in kind}
            yield from ((id, place, current.get(subject)) for subject, id, place in wanted)
        # The log has an index by date and one by stream: the one that needs fewer lookups reads fewer rows.
        dates, streams = last.execute(f"SELECT count(DISTINCT date), count(DISTINCT stream) {repeats} > ''").fetchone()
        by = "date" if dates < streams else "stream"
        rows = last.execute(f"SELECT {by}, date, stream, subject, id, place {repeats} > '' ORDER BY 1")
        for value, group in groupby(rows, itemgetter(0)):
            stored = self._valuations(by, value)
            for _, day, stream, portfolio, id, place in group:
                rivals = sorted(stored.get((day, stream), []))
                if not rivals or rivals[-1][1] != id:
                    found = self._posting.ledger.mapper.to_events(rival[2:] for rival in rivals)
                    found = [each for each in found if isinstance(each, Valuation) and each.portfolio == portfolio]
                    if not found or found[-1].id != id:
                        yield id, place, found[-1] if found else None

    def _valuations(self, column: str, value: str) -> dict[tuple[str, str], list[tuple[int, str, str, str]]]:
        # The `|| ''` keeps the planner on the index of streams.
        topic = events.c.topic if column == "date" else events.c.topic + ""
        query = select(*(events.c[name] for name in ("date", "stream", "position", "id", "topic", "payload"))).where(
            events.c[column] == value, topic.in_(topics_of(Valuation)), self._recorder.not_voided()
        )
        stored: dict[tuple[str, str], list[tuple[int, str, str, str]]] = {}
        for day, stream, position, id, kind, payload in self._recorder.connection.execute(query).all():
            stored.setdefault((day, stream), []).append((position, id, kind, payload))
        return stored

    def _latest_copy(self, id: str) -> tuple[Event, str]:
        """The last stored event of this content, and the id for the next."""
        rows = self._recorder.rows_by_id([id])
        for number in count(2):
            if not (later := self._recorder.rows_by_id([numbered(id, number)])):
                break
            rows = later
        return self._posting.ledger.with_events([*rows.values()])[0][1], numbered(id, number)

    def _warn_of_reversed(self, repeats: list[Incoming]) -> bool:
        places = {event.id: place for event, place in repeats}
        reversals = self._posting.ledger.recorder.reversals_of([*places])
        for row in reversals:
            line = coded(
                "stays_reversed",
                "{place}: was posted before and reversed by {id}, and stays void; to post it again, give it an id",
                place=place_in_words(places[row.reverses or ""]),
                id=excerpt(row.id),
            )
            self._notices.add(line, phrase("rows that stay reversed"))
        return bool(reversals)


def _key(event: Event) -> tuple[str, str, str] | None:
    if isinstance(event, VALUATIONS):
        return str(event.date), stream_of(event.account), event.portfolio
    subject = event.subject()
    return None if subject is None else ("", BOOK_STREAM, str(subject))
