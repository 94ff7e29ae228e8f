"""The warning that a row is in the book already, as an older release misread it and so under another id."""

from collections.abc import Iterable
from itertools import count
from typing import NamedTuple

from ledger.errors import excerpt
from ledger.notices import Notices
from ledger.phrases import coded, phrase
from ledger.places import at_position, place_in_words
from ledger.posting.derived_ids import numbered
from ledger.spool import batches
from ledger.store.recorder import BATCH, Recorder
from ledger.store.schema import Row


class Reread(NamedTuple):
    id: str
    place: str
    #: The ids that the row has if a unit, a heading or a merged cell is overlooked.
    former: tuple[str, ...]


def warn_of_twins(rows: Iterable[Reread], recorder: Recorder, before: int, notices: Notices) -> None:
    """`before` is the log's last position before the post."""
    for batch in batches(rows, BATCH // 10):
        stored = recorder.rows_by_id({id for each in batch for id in (each.id, *each.former)})
        known = {id for id, row in stored.items() if row.position <= before}
        for each in (each for each in batch if each.id not in known):
            for first in (stored[id] for id in each.former if id in known):
                if twin := _standing(first, each.place, recorder, before):
                    line = coded(
                        "stored_twin",
                        "{place}: is read otherwise than {other}, at {other_place}, which seems to be the same row; "
                        "if they are one, reverse that event",
                        place=place_in_words(each.place),
                        other=excerpt(twin.id),
                        other_place=place_in_words(at_position(twin.position)),
                    )
                    notices.add(line, phrase("rows that were read otherwise before"))


def _standing(first: Row, place: str, recorder: Recorder, before: int) -> Row | None:
    """Of the equal rows that the book has, the one that came from the same row of its file; or else the first."""
    equal, number = [first], place.rpartition(",")[2]
    for later in count(2):
        if equal[-1].source.rpartition(",")[2] == number:
            break
        if not (rows := recorder.rows_by_id([numbered(first.id, later)])):
            equal.append(first)
            break
        equal += rows.values()
    twin = equal[-1]
    return None if twin.position > before or recorder.reversals_of([twin.id]) else twin
