"""What every reader shares: the options, the way from fields to an event, and the report of one post."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from feeledger.readers.cells import Cells, given_fields, given_timestamps
from feeledger.readers.options import ReadOptions
from feeledger.readers.text.currencies import currency_of
from feeledger.readers.text.vocabulary import FIELDS_OF, word
from ledger.errors import InputError, Problem, Problems, excerpt, refusal
from ledger.events import FeeCharge, FxRate
from ledger.events.parsing import parse_event
from ledger.events.usual import usual_valuation
from ledger.money import ROUBLE
from ledger.notices import Notices
from ledger.phrases import Phrase, coded, filled, phrase
from ledger.places import place_in_words
from ledger.posting.derived_ids import UNNAMED, IdMaker
from ledger.posting.incoming import Debit, Incoming, Origin, Sent, Timestamp
from ledger.posting.twins import Reread
from ledger.posting.unread import Unread
from ledger.spelling import closest, did_you_mean
from replay.questions.log import RECORDED


class ReadContext:
    """What the readers of one post share. Raises `InputError` at once for options that no file could be read with."""

    def __init__(self, options: ReadOptions, currency: str = ROUBLE) -> None:
        self.options = options
        #: The book's own.
        self.currency = currency
        self.problems = Problems()
        self.unread = Unread()
        self.notices = Notices()
        #: Headings that may change what the rows below them mean, each with the id of the first such row's event.
        self.doubts: list[tuple[Problem, str]] = []
        self.understood: list[Phrase] = []
        #: Told which share of the file in hand is done.
        self.progress: Callable[[float], None] = lambda _: None
        self.given = given_fields(options.set, Cells(options), "--set")
        self.wanted = frozenset(map(_wanted_currency, options.currencies))
        #: Told of each row that an older release may have stored under another id, if anyone asks.
        self.on_reread: Callable[[Reread], None] | None = None
        #: Where this is a list, each table is only looked at, and goes into it.
        self.seen: list[Any] | None = None
        #: The titles and keys that the input has, as words, and how many rows each text of `skip` left out.
        self.titles: dict[str, str] = {}
        self.skipped = dict.fromkeys(options.skip, 0)
        #: The given fields that were warned of as not being the file's.
        self.contradicted: set[str] = set()
        self._found: set[str] = set()
        self._ids = IdMaker()
        self._given_timestamps = given_timestamps(options.set, options)
        #: Of the file or table in hand, and of the last event.
        self._part = self._bare = self._origin = Origin()

    @contextmanager
    def one_input(self) -> Iterator[None]:
        """The span within which equal rows are counted: one file, or one call."""
        self._part = self._bare = Origin(self._part.file + 1)
        try:
            yield
        finally:
            self._ids.close()

    def begin_table(self) -> None:
        self._part = Origin(self._part.file, self._part.table + 1)
        self._bare = self._part._replace(bare=True)

    def with_origins(self, events: Iterable[Incoming]) -> Iterator[Sent]:
        """`events` must come straight from this context's readers, with none read ahead."""
        return ((item, self._origin) for item in events)

    def refuse(
        self, problems: Iterable[Problem], count: int | None = None, fields: Mapping[str, object] | None = None
    ) -> None:
        """Report input that gives no event, with the `fields` that could be made out, if any."""
        self.problems.absorb(InputError(list(problems), count))
        if fields is None:
            self.unread.add_anything()
        else:
            self.unread.add_event(fields)

    def event(
        self,
        fields: dict[str, Any],
        place: str,
        identity: str | None = None,
        timestamps: tuple[Timestamp, ...] = (),
        recorded: bool = False,
        unit: str | None = None,
    ) -> Incoming | None:
        """The event, or None for a rate that is not wanted. Raises `InputError`; `fields` may be changed.

        `unit` is the currency that the input gives for an event which has no field for one.
        """
        if self.given:
            if self._given_timestamps:
                timestamps += tuple(each for each in self._given_timestamps if fields.get(each.field) is None)
            self._supply(fields, place)
            timestamps = timestamps and tuple(each for each in timestamps if each.field in fields)
        part = self._part if "currency" in fields else self._bare
        self._origin = (
            Origin(*part[:2], recorded, timestamps, part.bare, unit) if recorded or timestamps or unit else part
        )
        if unnamed := fields.get("id") is None:
            fields["id"] = UNNAMED
        event = usual_valuation(fields, self.currency) or parse_event(fields, place, self.currency)
        item = self._ids.name(event, place, identity) if unnamed else Incoming(event, place)
        # A correction adds to the charge that it makes up, where a debit would replace that.
        if type(event) is FeeCharge and (identity or self.options.bank_debits) and not event.correction:
            return Debit(event, place)
        if type(event) is FxRate and self.wanted:
            self._found.add(event.currency)
            return item if event.currency in self.wanted else None
        return item

    def note_readings(self, item: Incoming, readings: Iterable[dict[str, Any]]) -> None:
        """Take note of the other fields that this event's row may once have been posted with."""
        ids = []
        for fields in readings if self.on_reread else ():
            self._supply(fields, None)
            with suppress(InputError):
                event = parse_event(fields | {"id": UNNAMED}, item.place, self.currency)
                ids.append(IdMaker().name(event, item.place).event.id)
        if self.on_reread and (former := tuple(id for id in dict.fromkeys(ids) if not item.event.id.startswith(id))):
            self.on_reread(Reread(item.event.id, item.place, former))

    def events(self, records: Iterable[tuple[Any, str]], timestamps: tuple[Timestamp, ...] = ()) -> Iterator[Incoming]:
        """Events from objects in their posted form, each with its place."""
        for fields, place in records:
            if type(fields) is not dict:
                cause = coded("not_an_event", "is not an event")
                self.refuse([Problem(place, cause, phrase("give an object with `type`, `id` and `date`"))], 1, {})
                continue
            if recorded := "position" in fields and "recorded_at" in fields:
                fields = {name: value for name, value in fields.items() if name not in RECORDED}
            try:
                if item := self.event(fields, place, None, timestamps, recorded):
                    yield item
            except InputError as error:
                self.refuse(error.problems, error.count, fields)

    def expect_rates_in_roubles(self, name: str) -> None:
        """The file is the Bank of Russia's. Raises `InputError` in a book of another currency."""
        if self.currency != ROUBLE:
            cause = coded(
                "rates_in_another_currency",
                "holds the Bank of Russia's rates, which are quoted in RUB, but the book is in {currency}",
                currency=self.currency,
            )
            remedy = phrase("post rates that give the {currency} for one unit of each currency", currency=self.currency)
            raise refusal(name, cause, remedy)

    def finish(self) -> None:
        for column in (each for each in self.options.map if word(each[:200]) not in self.titles):
            line = coded("map_matches_nothing", "--map: the input has no column {title}", title=excerpt(column))
            if close := closest(column, self.titles.values()):
                line = coded("map_matches_nothing", "{cause}; {remedy}", cause=line, remedy=did_you_mean(column, close))
            self.notices.add(line)
        for text, count in self.skipped.items():
            line = coded("rows_skipped", "--skip: rows left out for holding {text}: {count}")
            self.notices.add(filled(line, text=excerpt(text), count=count))
        if self._found and (absent := self.wanted - self._found):
            line = coded("no_rate_of_currency", "--currency: the input has no rate of {currencies}")
            self.notices.add(filled(line, currencies=", ".join(sorted(absent))))

    def _supply(self, fields: dict[str, Any], place: str | None) -> None:
        """A given value goes only where its field belongs, but no sum may shed a currency that was given for it."""
        kind = fields.get("type") or self.given.get("type")
        own = FIELDS_OF.get(kind, ()) if isinstance(kind, str) else ()
        for name, value in self.given.items():
            fits = name in own or name == "type" or (name == "currency" and "amount" in own and value != self.currency)
            if name == "currency" and kind == "book_settings" != self.given.get("type"):
                continue  # It was given for the file's sums, and must not become the book's.
            if fits and fields.get(name) is None:
                fields[name] = value
            elif fits and fields[name] != value and place:
                self.contradict(name, place, str(fields[name]), str(value))

    def contradict(self, name: str, place: str, own: str, given: str) -> None:
        if name not in self.contradicted and own != given:
            self.contradicted.add(name)
            line = coded(
                "file_outranks_set",
                "{place}: gives `{field}` as {value}, so --set does not apply there",
                place=place_in_words(place),
                field=name,
                value=excerpt(own),
            )
            self.notices.add(line)


def _wanted_currency(text: str) -> str:
    if code := currency_of(text):
        return code
    cause = coded("unknown_currency", "is no currency")
    raise InputError([Problem("", cause, phrase("give a code such as USD"), "--currency", text)])
