"""`Book`'s side for reading a tariff: in sentences, and at work on a made-up year."""

import datetime as dt
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from difflib import get_close_matches
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, cast

from feeledger.book.answers import Rows
from feeledger.book.arguments import EARLIEST, KnownAt, one_of
from feeledger.book.base import BookBase
from ledger.account.method import METHODS
from ledger.errors import not_found, printable
from ledger.events import TariffTerms
from ledger.events.fields import NAME_LENGTH
from ledger.events.parsing import parse_event, suggestion
from ledger.events.terms import Terms
from ledger.money import exactly
from ledger.phrases import Phrase, coded, phrase
from replay.questions.tariffs import versions
from replay.questions.worked_year import worked_year
from replay.view import View

if TYPE_CHECKING:
    from projections.locale import Language


@dataclass(frozen=True, slots=True)
class WorkedFee:
    """A settlement of the worked year. `due` includes `vat`; where it is blocked, `reason` stands in their place."""

    fee: str
    date: dt.date
    due: Decimal | None
    vat: Decimal | None
    reason: str | None


@dataclass(frozen=True)
class TermsInWords:
    """Terms in `sentences`, and the `fees` of a year made up from the `assumptions`, in `currency`."""

    method: str
    sentences: tuple[str, ...]
    assumptions: tuple[str, ...]
    currency: str
    fees: tuple[WorkedFee, ...]
    #: None where a fee is blocked.
    total: Decimal | None


@dataclass(frozen=True)
class _Version:
    tariff: str
    from_: dt.date
    through: dt.date | None
    accounts: int
    id: str


@dataclass(frozen=True)
class TariffRow(TermsInWords, _Version):
    """One version of a tariff, in words and with a worked year.

    `accounts` are those on it on its last day, `through`; while it has none, those that have not left it.
    """

    table_columns: ClassVar = ("tariff", "from", "through", "method", "accounts")


class TariffRows(Rows[TariffRow]):
    """The rows of `tariffs`, whose words are in `lang`."""

    def __init__(self, position: int, lang: str, produce: Callable[[], Iterator[TariffRow]]) -> None:
        super().__init__(position, None, produce)
        self.lang = lang


_Said = TypeVar("_Said", bound=TermsInWords)


class Tariffs(BookBase):
    def tariffs(self, name: str | None = None, *, lang: str = "en", known_at: KnownAt = None) -> TariffRows:
        """Each version of one tariff, or of all: its dates and accounts, its terms in sentences, and a worked year."""
        language = _language(lang)
        with self._viewing(known_at) as view:
            require_tariff(view, name)
            position, currency, found = view.position, view.reference.currency, versions(view, name)

        @cache
        def row(number: int) -> TariffRow:
            event, through, accounts = found[number]
            version = event.tariff, event.date, through, accounts, event.id
            return _in_words(TariffRow, event.terms, currency, language, *version)

        return TariffRows(position, language.code, lambda: map(row, range(len(found))))

    def preview_tariff(self, terms: Mapping[str, Any], *, lang: str = "en") -> TermsInWords:
        """The same for the `terms` of a `tariff_terms` that is not posted. It refuses terms that `post` would."""
        language = _language(lang)
        fields = {"type": "tariff_terms", "id": "preview", "date": EARLIEST, "tariff": "preview", "terms": terms}
        event = cast(TariffTerms, parse_event(fields, ""))
        with self._viewing() as view:
            return _in_words(TermsInWords, event.terms, view.settings.currency, language)


def require_tariff(view: View, name: str | None) -> None:
    if name is not None and name not in view.reference.tariffs:
        place, remedy = phrase("tariff {tariff}", tariff=printable(name)), _nearest(name, view.reference.tariffs)
        raise not_found(place, coded("unknown_tariff", "is not in the book"), remedy)


def _nearest(name: str, tariffs: Collection[str]) -> Phrase:
    """A tariff's name is often several words, of which a person may type the first, in any case."""
    typed, folded = name[:NAME_LENGTH].casefold(), {tariff.casefold(): tariff for tariff in tariffs}
    close = sorted(each for each in folded if each.startswith(typed)) or get_close_matches(typed, folded, n=1)
    return phrase("did you mean {word}?", word=folded[close[0]]) if close else suggestion(name, tariffs)


def _language(lang: str) -> "Language":
    from projections.locale import LANGUAGES, Language  # Few commands need the locale library.

    return Language(one_of(lang, LANGUAGES, "lang"))


@exactly
def _in_words(kind: Callable[..., _Said], terms: Terms, currency: str, language: "Language", *version: object) -> _Said:
    sentences = tuple(METHODS[terms.method].sentences(terms, currency)) or (phrase("No fee is charged."),)
    year = worked_year(terms, currency)
    dues = [each.due for each in year.fees if each.due is not None]
    return kind(
        *version,
        method=terms.method,
        sentences=tuple(map(language.say, sentences)),
        assumptions=tuple(map(language.say, year.assumptions)),
        currency=currency,
        fees=tuple(
            WorkedFee(each.fee, each.date, each.due, each.vat, language.say(each.reason) if each.due is None else None)
            for each in year.fees
        ),
        total=sum(dues, Decimal("0.00")) if len(dues) == len(year.fees) else None,
    )
