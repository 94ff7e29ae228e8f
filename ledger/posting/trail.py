"""The valuations and flows that a post has read, kept in a temporary file until the book's settings are known.

A post may hold millions, and few are at fault. So it keeps a summary in memory, which grows only with its
accounts, and goes back over the file only where the summary shows cause.
"""

import marshal
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from ledger.events import Movement, Trade, Valuation
from ledger.posting.incoming import Derived, Incoming, Sent
from ledger.spool import Spool

_DAYS_IN_A_MASK = 512


class Noted(NamedTuple):
    account: str
    day: int
    type: str
    #: Of a valuation only.
    portfolio: str | None
    id: str
    place: str
    file: int
    table: int
    recorded: bool
    #: It was stored, and not skipped as a repeat.
    new: bool
    derived: bool
    #: It is a table's row that names no currency.
    bare: bool


class Trail:
    def __init__(self, spool: Spool[bytes]) -> None:
        self._spool = spool
        #: The accounts of new rows that name no currency.
        self.bare: set[str] = set()
        self.last_day = 0
        #: A bit for each day on which a portfolio is valued, and for each on which it is valued again.
        self._once: dict[tuple[str, str, int], int] = {}
        self._twice: dict[tuple[str, str, int], int] = {}

    def note(self, sent: Sequence[Sent], new: Collection[Incoming]) -> None:
        stored = None if len(new) == len(sent) else set(map(id, new))
        once, steps, last_day = self._once, [], self.last_day
        for item, (file, table, recorded, _, unnamed, _) in sent:
            event, place = item
            if not isinstance(event, (Valuation, Movement, Trade)):
                continue
            account, day, portfolio = event.account, event.date.toordinal(), None
            if type(event) is Valuation:
                portfolio = event.portfolio
                key, bit = (account, portfolio, day // _DAYS_IN_A_MASK), 1 << day % _DAYS_IN_A_MASK
                if (seen := once.get(key, 0)) & bit:
                    self._twice[key] = self._twice.get(key, 0) | bit
                once[key] = seen | bit
            is_new = stored is None or id(item) in stored
            if bare := is_new and unnamed:
                self.bare.add(account)
            if day > last_day and is_new:
                last_day = day
            steps.append((
                account, day, event.type, portfolio, event.id, place,
                file, table, recorded, is_new, type(item) is Derived, bare,
            ))  # fmt: skip
        self.last_day = last_day
        self._spool.append(_packed(steps))

    def after(self, day: int) -> Iterator[Noted]:
        """The new ones that are dated after a day."""
        found = (step for step in self._steps() if step[1] > day) if self.last_day > day else ()
        return (step for step in map(Noted._make, found) if step.new)

    def bare_of(self, accounts: Collection[str]) -> Iterator[Noted]:
        found = (step for step in self._steps() if step[0] in accounts) if accounts else ()
        return (step for step in map(Noted._make, found) if step.bare)

    def valued_twice(self) -> Iterator[Noted]:
        """Each valuation that shares its account, portfolio and date with another, repeats too."""
        for step in self._steps() if self._twice else ():
            account, day, _, portfolio = step[:4]
            if self._twice.get((account, portfolio, day // _DAYS_IN_A_MASK), 0) >> day % _DAYS_IN_A_MASK & 1:
                yield Noted._make(step)

    def _steps(self) -> Iterator[tuple[Any, ...]]:
        for batch in self._spool:
            yield from marshal.loads(batch)


def _packed(steps: list[tuple[Any, ...]]) -> bytes:
    """marshal is several times faster than pickle here, but takes no subclass of `str`, which a caller may pass."""
    try:
        return marshal.dumps(steps, 2)
    except ValueError:
        return marshal.dumps([tuple("".join(v) if isinstance(v, str) else v for v in step) for step in steps], 2)
