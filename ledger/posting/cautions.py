"""Input that may well be a mistake: a warning, or a refusal where the book or the command is strict."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from ledger.errors import Problem, excerpt
from ledger.notices import Notices
from ledger.phrases import Phrase, coded, phrase
from ledger.posting.commit import Posting
from ledger.spool import batches
from ledger.store.recorder import BATCH


class Caution(NamedTuple):
    problem: Problem
    #: The event at fault.
    id: str
    #: Ends the sentence "and 12 more …".
    kind: Phrase
    #: The event is a row of a `log`.
    recorded: bool = False


class Strictness(NamedTuple):
    """What one command asks for. `accept_warnings` outranks both `strict` and the book's setting."""

    strict: bool = False
    accept_warnings: bool = False

    def refuses(self, caution: Caution, strict_book: bool) -> bool:
        # A strict book's own log must post back, with whatever was once accepted into it.
        return not self.accept_warnings and (self.strict or (strict_book and not caution.recorded))


def weigh(
    cautions: Iterable[Caution], posting: Posting, asked: Strictness, strict_book: bool, notices: Notices
) -> None:
    """Warn of each caution or refuse it, unless its event is a repeat or is reversed in the same commit."""
    recorder = posting.ledger.recorder
    for batch in batches(cautions, BATCH):
        ids = [caution.id for caution in batch]
        standing = {id for id, row in recorder.rows_by_id(ids).items() if row.position > posting.before}
        standing -= {row.reverses for row in recorder.reversals_of(ids)}
        for caution in (each for each in batch if each.id in standing):
            problem = caution.problem
            if asked.refuses(caution, strict_book):
                remedy = coded(
                    "accept_warnings",
                    "{remedy}; if it is right as it stands, pass --accept-warnings (accept_warnings in the API)",
                    remedy=problem.remedy,
                )
                posting.problems.add(replace(problem, remedy=remedy))
            else:
                # A mended row is another event, which would count beside this one.
                undo = phrase(
                    "{remedy}; if it is wrong and already posted, reverse {id} too",
                    remedy=problem.remedy,
                    id=excerpt(caution.id),
                )
                notices.add(replace(problem, remedy=undo).in_words(), caution.kind)
