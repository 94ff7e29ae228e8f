"""The warning that a post has brought in a grave suspicion.

A post replays no history, so each new valuation, flow and rate is first held against its neighbours by date, roughly
and in floats. Only the few accounts that fail that are screened. `screen` is the judge; this can miss a late event.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date, timedelta
from functools import cached_property
from itertools import islice
from operator import itemgetter

from sqlalchemy import bindparam, case, func, select

from ledger.account import Account
from ledger.account.schedule import Schedule
from ledger.events import AccountOpening, Event, FxRate, IndexValue, Movement, Reversal, Transfer, Valuation
from ledger.events.forms import topics_of
from ledger.events.history import History
from ledger.events.light import LightValuation
from ledger.events.usual import UsualValuation
from ledger.notices import Notices
from ledger.phrases import coded, filled, phrase
from ledger.posting.commit import Posting
from ledger.posting.incoming import Incoming
from ledger.reference import Reference
from ledger.store.recorder import BATCH
from ledger.store.schema import VALUATION, events, stream_of, streams
from replay.controls.reviews import accepted
from replay.controls.screen import GRAVE, Suspicion, of_account, of_book
from replay.dependencies import subject_of
from replay.view import View

#: Past this many accounts, they are only counted.
EXAMINED = 50
#: A value within this share of the last one kept, or a flow below half of it, is not kept.
_BAND = 0.1
#: With the band's error on top, a grave move is over one of these shares.
_RISE, _FALL = 0.33, 0.4
_MARKS_KEPT = 200
#: How many of a stream's last events are read, in turn, to find its latest valuation.
_REACHES = (1, 8, 64)
_RATES_NEAR = timedelta(14)
_GRAVE = phrase("grave suspicions")

# Until the posting is finished, `streams` has the versions from before it. A row names its stream if it is the first.
_LAST_STORED = (
    select(case((events.c.version == 1, events.c.stream)), func.nullif(events.c.topic, VALUATION), events.c.payload)
    .join_from(streams, events, events.c.stream == streams.c.stream)
    .where(
        streams.c.stream.in_(bindparam("streams", expanding=True)),
        events.c.version > streams.c.version - bindparam("reach"),
        events.c.version <= streams.c.version,
    )
)

#: An account and its portfolio; or None, and a rate or an index.
_Key = tuple[str | None, str]


#: A date, whether it has a value or a flow, that sum with its sign, and its currency. A plain tuple is quicker to make.
_Mark = tuple[date, bool, float, str]
#: Within a day the flows come first.
_BY_DATE = itemgetter(0, 1)


class _Outline:
    """The turning points of what one portfolio, rate or index is given, after what was stored of it."""

    __slots__ = ("high", "last", "low", "marks", "stored")

    def __init__(self, stored: Sequence[_Mark] = ()) -> None:
        self.stored, self.marks = stored, list[_Mark]()
        self.low, self.high = 0.0, -1.0
        self.last: _Mark | None = None
        if len(stored) == 1 and stored[0][1]:
            self._centre_on(stored[0])

    def add(self, mark: _Mark) -> None:
        _, is_value, amount, currency = mark
        comparable = self.last is not None and self.last[3] == currency
        if is_value and comparable and self.low <= amount <= self.high:
            self.last = mark
            return
        if is_value:
            self._centre_on(mark)
        elif comparable and abs(amount) * 2 <= self.low * _BAND:
            return
        if len(self.marks) <= _MARKS_KEPT:
            self.marks.append(mark)

    def _centre_on(self, mark: _Mark) -> None:
        self.last, self.low, self.high = mark, mark[2] * (1 - _BAND), mark[2] * (1 + _BAND)

    def by_date(self) -> list[_Mark]:
        return sorted([*self.stored, *self.marks, *filter(None, [self.last])], key=_BY_DATE)


class Suspects:
    """Tell it of each batch, and `warn` once the posting is finished."""

    def __init__(self, posting: Posting) -> None:
        self._posting = posting
        self._outlines: dict[_Key, _Outline] = {}
        self._reversed: list[str] = []

    def note(self, batch: Sequence[Incoming], new: Sequence[Incoming]) -> None:
        """`new` are those of `batch` that were stored, which no reversal is yet."""
        outlines, had = self._outlines, self._posting.had
        waiting: list[tuple[_Key, _Mark]] = []
        for key, mark in _marks([item.event for item in new]):
            if outline := outlines.get(key):
                outline.add(mark)
            else:
                waiting.append((key, mark))
        fresh = dict(waiting)
        stored = self._look_back({key: name for key in fresh if key[0] and had(name := stream_of(key[0]))})
        outlines.update({key: _Outline(stored.get(key, ())) for key in fresh})
        for key, mark in waiting:
            outlines[key].add(mark)
        if len(new) < len(batch) and len(self._reversed) < BATCH:
            self._reversed += [event.reverses for event, _ in batch if type(event) is Reversal]

    def warn(self, notices: Notices) -> None:
        self._look_around_rates()
        doubted = [
            key[0] for key, outline in self._outlines.items() if outline.marks and self._may_be_grave(key, outline)
        ]
        voided = self._voided()
        if None in (*doubted, *voided):
            self._tell(self._of_the_book(), notices)
        codes = (code for code in dict.fromkeys([*doubted, *voided]) if code)
        for code in islice(codes, EXAMINED):
            self._tell(self._of_an_account(code), notices)
        if more := len(set(codes) & set(doubted)):
            template = coded(
                "more_to_screen",
                "{count} more accounts may have grave suspicions, and were not looked into: run `feeledger screen`",
            )
            notices.add(filled(template, count=more), phrase("accounts to screen"))

    @cached_property
    def _view(self) -> View:
        return View(self._posting.ledger)

    def _look_back(self, wanted: dict[_Key, str]) -> dict[_Key, list[_Mark]]:
        """The latest stored valuation of each, and the flows since, as far as its stream's last events tell."""
        ledger, found = self._posting.ledger, dict[_Key, list[_Mark]]()
        for reach in _REACHES:
            if not wanted:
                break
            asked = {"streams": list({*wanted.values()}), "reach": reach}
            with ledger.recorder.connection.execute(_LAST_STORED, asked) as result:
                rows = result.cursor.fetchall()
            stored = ledger.mapper.for_replay([row[1] for row in rows], [row[2] for row in rows])
            voided = {event.reverses for event in stored if type(event) is Reversal}
            read: dict[_Key, list[_Mark]] = {}
            for key, mark in _marks(event for event in stored if event.id not in voided):
                read.setdefault(key, []).append(mark)
            found |= {key: _since_valued(marks) for key, marks in read.items() if key in wanted}
            exhausted = {row[0] for row in rows if row[0]}
            valued = {key for key, marks in found.items() if marks[0][1]}
            wanted = {key: name for key, name in wanted.items() if key not in valued and name not in exhausted}
        return found

    def _look_around_rates(self) -> None:
        ledger, near_by = self._posting.ledger, dict[_Key, list[_Mark]]()
        if days := [mark[0] for key, each in self._outlines.items() if not key[0] for mark in each.by_date()]:
            near = events.c.date.between(str(min(days) - _RATES_NEAR), str(max(days) + _RATES_NEAR))
            kinds, before = events.c.topic.in_(topics_of(FxRate, IndexValue)), self._posting.before
            rows = ledger.recorder.select_rows(kinds, near, events.c.position + 0 <= before)
            for key, mark in _marks(event for _, event in ledger.with_events(rows)):
                near_by.setdefault(key, []).append(mark)
        for key in near_by.keys() & self._outlines.keys():
            self._outlines[key].stored = near_by[key]

    def _may_be_grave(self, key: _Key, outline: _Outline) -> bool:
        if len(outline.marks) > _MARKS_KEPT or not (key[0] or outline.stored):
            return True
        marks = outline.by_date()
        if len({mark[3] for mark in marks}) > 1:
            marks = list(_in_one_currency(marks, self._view.reference))
        return _leaps(marks, from_nothing=not any(mark[1] for mark in outline.stored))

    def _voided(self) -> list[str | None]:
        """The owners of the valuations, flows and rates that the commit reverses."""
        ledger = self._posting.ledger
        rows = ledger.recorder.reversals_of(self._reversed)
        targets = ledger.recorder.rows_by_id(
            [row.reverses or "" for row in rows if row.position > self._posting.before]
        )
        return [key[0] for key, _ in _marks(event for _, event in ledger.with_events([*targets.values()]))]

    def _of_the_book(self) -> list[Suspicion]:
        reference = self._view.reference
        if found := _grave([row for rows in of_book(reference).values() for row in rows], accepted(reference.history)):
            earlier = of_book(reference.known_at(self._posting.before))
            return _grave(found, {row.key for rows in earlier.values() for row in rows})
        return []

    def _of_an_account(self, code: str) -> list[Suspicion]:
        history, before = self._view.history(code), self._posting.before
        if found := _grave(_screened(history, self._view.reference), accepted(history)):
            return _grave(
                found, {row.key for row in _screened(history.known_at(before), self._view.reference_at(before))}
            )
        return []

    def _tell(self, found: Iterable[Suspicion], notices: Notices) -> None:
        for row in found:
            if row.account is None:
                template = coded(
                    "grave_suspicion", "on {day} {detail}; the fees that rest on it are held: see `feeledger screen`"
                )
                notices.add(filled(template, day=row.date, detail=row.detail), _GRAVE)
            else:
                template = coded(
                    "grave_suspicion",
                    "account {code}: on {day} {detail}; the fees that rest on it are held: see `feeledger screen`",
                )
                notices.add(filled(template, code=row.account, day=row.date, detail=row.detail), _GRAVE)


def _marks(given: Iterable[Event | LightValuation | UsualValuation]) -> Iterator[tuple[_Key, _Mark]]:
    for event in given:
        if isinstance(event, UsualValuation):
            yield (event.account, event.portfolio), (event.date, True, float(event.plain_amount), event.currency)
        elif type(event) is Valuation or type(event) is LightValuation:
            amount = float(event.amount) - float(event.debt) if event.debt else float(event.amount)
            yield (event.account, event.portfolio), (event.date, True, amount, event.currency)
        elif isinstance(event, Movement):
            yield (
                (event.account, event.portfolio),
                (event.date, False, event.sign * float(event.amount), event.currency),
            )
            if type(event) is Transfer:
                yield (event.account, event.to), (event.date, False, float(event.amount), event.currency)
        elif type(event) is FxRate or type(event) is IndexValue:
            figure = event.rate if isinstance(event, FxRate) else event.value
            yield (None, subject_of(event) or ""), (event.date, True, float(figure), "")


def _since_valued(marks: list[_Mark]) -> list[_Mark]:
    if len(marks) == 1:
        return marks
    marks.sort(key=_BY_DATE)
    return marks[max((number for number, mark in enumerate(marks) if mark[1]), default=0) :]


def _in_one_currency(marks: Iterable[_Mark], reference: Reference) -> Iterator[_Mark]:
    """Without those that have no rate, which `screen` passes over too."""
    for day, is_value, amount, currency in marks:
        if currency == reference.currency:
            yield day, is_value, amount, currency
        elif (rates := reference.rates.get(currency)) and (rate := rates.on(day.toordinal())):
            yield day, is_value, amount * float(rate.rate), reference.currency


def _leaps(marks: Sequence[_Mark], from_nothing: bool) -> bool:
    """`from_nothing`: no value is known to precede the first mark. Otherwise a flow is held against the next value."""
    known = from_nothing and bool(marks) and not marks[0][1]
    held = most = 0.0
    for _, is_value, amount, _ in marks:
        if not is_value:
            held += amount
            most = max(most, held)
            if known and held < -_RISE * most:
                return True
            continue
        fits = -_FALL * most - 1 <= amount - held <= _RISE * most + 1 if known else abs(held) <= _RISE * amount + 1
        if not fits:
            return True
        known, held, most = True, amount, amount
    return False


def _screened(history: History, reference: Reference) -> list[Suspicion]:
    return of_account(Account(Schedule(history, reference, 0)).fold) if history.of(AccountOpening) else []


def _grave(found: Iterable[Suspicion], known: Collection[str]) -> list[Suspicion]:
    return [row for row in found if row.grade == GRAVE and row.key not in known]
