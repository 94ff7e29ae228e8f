"""The checks for input that may well be a mistake. Each sees the book as the commit leaves it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from datetime import date

from sqlalchemy import bindparam, exists, select

from feeledger.writing.on_record import fees_on_record
from feeledger.writing.takeovers import check_takeovers
from ledger.account.charges import Key, net
from ledger.account.timeline import Timeline
from ledger.days import as_date
from ledger.errors import Problem, excerpt
from ledger.events import (
    AccountOpening,
    BookSettings,
    CurrencyChange,
    FeeCharge,
    FeeRecord,
    FeeRefund,
    IndexValue,
    Takeover,
    TariffTerms,
)
from ledger.events.forms import topics_of
from ledger.money import exactly, rounded
from ledger.notices import Notices
from ledger.phrases import Coded, coded, phrase
from ledger.places import place_in_words
from ledger.posting.cautions import Caution, Strictness, weigh
from ledger.posting.commit import Posting
from ledger.posting.incoming import Incoming, Sent, Timestamp
from ledger.posting.rivals import rival_valuations
from ledger.posting.similar_codes import indices_named, similar_codes, similar_indices
from ledger.posting.stream_index import ACCOUNTS_AT_ONCE
from ledger.posting.trail import Trail
from ledger.reference.settings import Settings
from ledger.spool import Spool, batches
from ledger.store.schema import NOT_A_VALUATION, events, stream_of
from replay.view import View

_DAYS_AHEAD = 7
_WATCHED = frozenset({AccountOpening, FeeRefund, BookSettings, IndexValue, Takeover, TariffTerms})
# Made once, it spares a daily post the building of a longer query, which was a tenth of a single event's time.
_A_TAKEOVER = select(exists().where(events.c.topic.in_(topics_of(Takeover)), events.c.date >= bindparam("since")))

#: Timestamps, each with its event's id and place, and whether that is a row of a `log`.
Stamped = list[tuple[Timestamp, str, str, bool]]


class Cautions:
    """Tell it of each batch, and `conclude` once the posting is finished."""

    def __init__(self, posting: Posting, trail: Trail, stamped: Spool[Stamped]) -> None:
        self._posting, self._trail, self._stamped = posting, trail, stamped
        self._openings: dict[str, Sent] = {}
        #: The places of the `book_settings` that were read, repeats too, by id.
        self._settings: dict[str, str] = {}
        #: The accounts with new refunds, and whether all of those are rows of a `log`.
        self._refunded: dict[str, bool] = {}
        #: The currencies that rows give for new takeovers, by id; and where each index is first named.
        self._units: dict[str, str] = {}
        self._indices: dict[str, str] = {}

    def note(self, sent: Sequence[Sent], new: Sequence[Incoming]) -> None:
        """`new` are those of `sent` that were stored."""
        self._trail.note(sent, new)
        notable = [(item, origin) for item, origin in sent if type(item.event) in _WATCHED or origin.timestamps]
        stored = set(map(id, new)) if notable else set()
        for (event, place), origin in notable:
            if isinstance(event, BookSettings) and not origin.recorded:
                self._settings[event.id] = place
        notable = [each for each in notable if id(each[0]) in stored]
        self.note_timestamps(notable)
        for item, origin in notable:
            event = item.event
            if isinstance(event, FeeRefund):
                self._refunded[event.account] = self._refunded.get(event.account, True) and origin.recorded
            elif isinstance(event, AccountOpening) and not self._posting.had(stream_of(event.account)):
                self._openings[event.account] = item, origin
            elif origin.unit:
                self._units[event.id] = origin.unit
            for name in indices_named(event):
                self._indices.setdefault(name, item.place)

    def note_timestamps(self, sent: Sequence[Sent]) -> None:
        found = [(each, item.event.id, item.place, at.recorded) for item, at in sent for each in at.timestamps]
        if found:
            self._stamped.append(found)

    def conclude(self, asked: Strictness, notices: Notices, doubts: Sequence[tuple[Problem, str]]) -> None:
        """Raises `InputError` for whatever is refused."""
        posting, view = self._posting, View(self._posting.ledger)
        settings = posting.currency.settings()
        for cautions in (
            rival_valuations(posting, self._trail),
            self._dated_ahead(settings.today()),
            self._without_a_currency(view, settings.currency),
            self._on_another_day(settings),
            self._refunds_above_charges(view),
            similar_codes(posting, self._openings),
            (Caution(problem, id, phrase("footers")) for problem, id in doubts),
        ):
            weigh(cautions, posting, asked, settings.strict, notices)
        since = min([posting.terms_from or "9999", *posting.reach().values()])
        if view.recorder.connection.scalar(_A_TAKEOVER, {"since": since}):
            check_takeovers(posting, view, self._units, notices)
        posting.problems.raise_if_any()
        for line in similar_indices(view.reference, posting.before, self._indices) if self._indices else ():
            notices.add(line, phrase("indices with look-alike names"))
        for line in self._idle_settings(settings) if self._settings else ():
            notices.add(line, phrase("settings that change nothing"))

    def _dated_ahead(self, today: date) -> Iterator[Caution]:
        for step in self._trail.after(today.toordinal() + _DAYS_AHEAD):
            if step.type != "trade":  # A trade is dated when it settles, which may be known long before.
                cause = coded("dated_ahead", "is over a week after today, {day}", day=today)
                remedy = phrase("check the year, and the order of day and month")
                problem = Problem(step.place, cause, remedy, "date", str(as_date(step.day)))
                yield Caution(problem, step.id, phrase("events dated ahead"), step.recorded)

    def _without_a_currency(self, view: View, own: str) -> Iterator[Caution]:
        timelines = {code: Timeline(view.outline(code), view.reference) for code in self._ever_foreign(own)}
        for step in self._trail.bare_of(timelines):
            if (currency := timelines[step.account].on(step.day).currency) != own:
                cause = coded(
                    "no_currency",
                    "names no currency, so it is read as {usual}, but account {code} is in {currency}",
                    usual=own,
                    code=step.account,
                    currency=currency,
                )
                remedy = coded(
                    "name_currency",
                    "name the currency that the sum is in: in a column, or with --set currency=CODE if all share it",
                )
                yield Caution(
                    Problem(step.place, cause, remedy), step.id, phrase("sums with no currency"), step.recorded
                )

    def _ever_foreign(self, own: str) -> set[str]:
        """Of the accounts with rows that name no currency, those that have ever chosen one but the book's."""
        ledger, found = self._posting.ledger, set()
        for some in batches(map(stream_of, self._trail.bare), ACCOUNTS_AT_ONCE):
            choices = events.c.topic.in_(topics_of(AccountOpening, CurrencyChange))
            rows = ledger.recorder.select_rows(
                events.c.stream.in_(some), NOT_A_VALUATION, choices, ledger.recorder.not_voided()
            )
            for _, event in ledger.with_events(rows):
                if isinstance(event, AccountOpening | CurrencyChange) and event.currency != own:
                    found.add(event.account)
        return found

    def _on_another_day(self, settings: Settings) -> Iterator[Caution]:
        for batch in self._stamped:
            for stamp, id, place, recorded in batch:
                if (day := settings.day_of(stamp.moment)) not in stamp.days:
                    cause = coded(
                        "another_day",
                        "is read as {day}, but falls on {other_day} in {zone}",
                        day=stamp.days[1],
                        other_day=day,
                        zone=settings.time_zone,
                    )
                    remedy = phrase("write the business day that it belongs to, with no time")
                    problem = Problem(place, cause, remedy, stamp.field, stamp.text)
                    yield Caution(problem, id, phrase("timestamps of another day"), recorded)

    def _refunds_above_charges(self, view: View) -> Iterator[Caution]:
        for code in sorted({*self._refunded, *self._posting.charges_reversed}):
            yield from _over_refunded(view, self._posting.before, code, self._refunded.get(code, False))

    def _idle_settings(self, settings: Settings) -> Iterator[Coded]:
        ledger, names = self._posting.ledger, [field.name for field in fields(Settings)]
        rows = ledger.recorder.select_rows(events.c.topic.in_(topics_of(BookSettings)), ledger.recorder.not_voided())
        dated = ledger.with_events(sorted(rows, key=lambda row: (row.date, row.position)))
        deciding = {name: event for _, event in dated for name in names if getattr(event, name) is not None}
        for row, event in (each for each in dated if each[0].id in self._settings):
            given = [name for name in names if getattr(event, name) is not None]
            place, new = self._settings[row.id], row.position > self._posting.before
            if new and not given:
                yield coded(
                    "no_setting", "{place}: gives no setting, and so changes nothing", place=place_in_words(place)
                )
            for name in (name for name in given if getattr(event, name) != getattr(settings, name)):
                later = deciding[name]
                # Setting a value back on the same day, with no id, is a repeat: it is skipped, and so has no effect.
                if (later.date > event.date) == new:
                    cause = coded(
                        "outranked", "is outranked by {id}, which is dated {day}", id=excerpt(later.id), day=later.date
                    )
                    remedy = phrase("to change it, post it under a new id, dated then or later")
                    yield Problem(place, cause, remedy, name).in_words()


@exactly
def _over_refunded(view: View, before: int, code: str, recorded: bool) -> list[Caution]:
    """Each settlement that the commit's refunds, or its reversals of charges, leave with less than nothing."""
    found: list[Caution] = []
    earlier: Mapping[Key, list[FeeRecord]] | None = None
    for key, records in fees_on_record(view, code).items() if view.outline(code).of(FeeRefund) else ():
        if net(records) >= 0:
            continue
        refunds = [record for record in records if type(record) is FeeRefund]
        rows = [*view.recorder.rows_by_id([refund.id for refund in refunds]).values()]
        remedy = phrase("check the sum, `fee` and `period_end`; post a missing charge, and give interest as `interest`")
        if max(rows).position <= before:
            earlier = fees_on_record(view.at(before), code) if earlier is None else earlier
            rows = view.recorder.reversals_of([each.id for each in earlier.get(key, []) if type(each) is FeeCharge])
            remedy = phrase("post the right charge in the same file, or reverse the refund too if that was never paid")
        if rows:
            refunded, row = -net(refunds), max(rows)
            cause = coded(
                "over_refunded",
                "leaves {refunded} refunded of the {fee} fee of account {code} for {day}, but {charged} charged",
                refunded=rounded(refunded),
                fee=key[0],
                code=code,
                day=as_date(key[1]),
                charged=rounded(net(records) + refunded),
            )
            found.append(
                Caution(Problem(row.source, cause, remedy), row.id, phrase("refunds above their charges"), recorded)
            )
    return found
