"""The valuations and flows that a post has read, kept in a temporary file until the book's settings are known.

A post may hold millions, and few are at fault. So it keeps a summary in memory, which grows only with its
accounts, and goes back over the file only where the summary shows cause.
"""

from collections.abc import Collection, Iterator, Sequence

import msgspec

from ledger.events import Movement, Trade
from ledger.events.usual import VALUATIONS
from ledger.posting.incoming import Derived, Incoming, Sent
from ledger.spool import Spool

_DAYS_IN_A_MASK = 512
_BITS = [1 << number for number in range(_DAYS_IN_A_MASK)]


class Noted(msgspec.Struct, array_like=True, gc=False):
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
    #: It is new, and a table's row that names no currency.
    bare: bool


packed = msgspec.msgpack.Encoder(enc_hook="".join).encode  # A place may be a subclass of `str`.
unpacked = msgspec.msgpack.Decoder(list[Noted]).decode


class Trail:
    def __init__(self, spool: Spool[bytes]) -> None:
        self._spool = spool
        #: The accounts of new rows that name no currency.
        self.bare: set[str] = set()
        self._last_day = 0
        #: A bit for each day on which a portfolio is valued, and for each on which it is valued again.
        self._once: dict[tuple[str, str, int], int] = {}
        self._twice: dict[tuple[str, str, int], int] = {}

    def note(self, sent: Sequence[Sent], new: Collection[Incoming]) -> None:
        stored = None if len(new) == len(sent) else set(map(id, new))
        once, steps, last_day, known = self._once, [], self._last_day, None
        for item, origin in sent:
            event = item.event
            if isinstance(event, VALUATIONS):
                account, day, kind, portfolio = event.account, event.date.toordinal(), "valuation", event.portfolio
                key, bit = (account, portfolio, day // _DAYS_IN_A_MASK), _BITS[day % _DAYS_IN_A_MASK]
                if (seen := once.get(key, 0)) & bit:
                    self._twice[key] = self._twice.get(key, 0) | bit
                once[key] = seen | bit
            elif isinstance(event, (Movement, Trade)):
                account, day, kind, portfolio = event.account, event.date.toordinal(), event.type, None
            else:
                continue
            if origin is not known:
                known = file, table, recorded, _, unnamed, _ = origin
            is_new = stored is None or id(item) in stored
            if bare := is_new and unnamed:
                self.bare.add(account)
            if day > last_day and is_new:
                last_day = day
            steps.append(Noted(
                account, day, kind, portfolio, event.id, item.place,
                file, table, recorded, is_new, type(item) is Derived, bare,
            ))  # fmt: skip
        self._last_day = last_day
        self._spool.append(packed(steps))

    def after(self, day: int) -> Iterator[Noted]:
        """The new ones that are dated after a day."""
        return (step for step in self._steps(self._last_day > day) if step.day > day and step.new)

    def bare_of(self, accounts: Collection[str]) -> Iterator[Noted]:
        return (step for step in self._steps(bool(accounts)) if step.bare and step.account in accounts)

    def valued_twice(self) -> Iterator[Noted]:
        """Each valuation that shares its account, portfolio and date with another, repeats too."""
        for step in self._steps(bool(self._twice)):
            mask, bit = divmod(step.day, _DAYS_IN_A_MASK)
            if step.portfolio and self._twice.get((step.account, step.portfolio, mask), 0) & _BITS[bit]:
                yield step

    def _steps(self, with_cause: bool) -> Iterator[Noted]:
        for batch in self._spool if with_cause else ():
            yield from unpacked(batch)
