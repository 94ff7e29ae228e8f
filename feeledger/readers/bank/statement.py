"""A 1CClientBankExchange statement: its payments, and the proof by its own totals that none is missing."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import IO, NamedTuple

from feeledger.readers.context import ReadContext
from feeledger.readers.text.dates import read_day
from feeledger.readers.text.decoding import as_text
from feeledger.readers.text.misread import Misread, refusal_of
from feeledger.readers.text.numbers import read_figure
from ledger.errors import InputError, Problem, printable, refusal
from ledger.money import EXACT, ZERO, plain
from ledger.phrases import coded, phrase
from ledger.places import before_the_number, place_in_words

_BALANCES, _DOCUMENT = "СекцияРасчСчет", "СекцияДокумент"
_ENDS = {"КонецРасчСчет": _BALANCES, "КонецДокумента": _DOCUMENT}
_SIDES = {"out": ("Плательщик", "ДатаСписано", "ВсегоСписано"), "in": ("Получатель", "ДатаПоступило", "ВсегоПоступило")}
_MOST_KEYS = 500
_AGAIN = phrase("export the statement again")


class Section(NamedTuple):
    kind: str
    place: str
    keys: dict[str, str]

    def day(self, key: str) -> date:
        try:
            return read_day(self._text(key))
        except Misread as error:
            raise refusal_of(self.place, key, self.keys[key], error.cause, _AGAIN) from None

    def money(self, key: str, absent: str = "") -> Decimal:
        text = self._text(key, absent)
        try:
            return Decimal(read_figure(text))
        except Misread as error:
            raise refusal_of(self.place, key, text, error.cause, _AGAIN) from None

    def party(self, side: str) -> str:
        """The account of the payer (`out`) or of the payee (`in`)."""
        return self.keys.get(f"{_SIDES[side][0]}Счет") or self.keys.get(f"{_SIDES[side][0]}РасчСчет", "")

    def _text(self, key: str, absent: str = "") -> str:
        if text := self.keys.get(key) or absent:
            return text
        raise refusal_of(self.place, key, None, coded("missing", "is missing"), _AGAIN)


class Payment(NamedTuple):
    """Money that entered or left one of the statement's own accounts."""

    place: str
    bank_account: str
    direction: str
    date: date
    amount: Decimal
    number: str
    purpose: str
    #: The other party's name, tax number and account.
    counterparty: tuple[str, str, str]


class Statement:
    def __init__(self, file: IO[bytes], name: str, encoding: str, context: ReadContext) -> None:
        self._file, self._name, self._encoding, self._context = file, name, encoding, context
        self.accounts: set[str] = set()
        self.balances = [section for section in self._sections() if section.kind == _BALANCES]
        self.accounts |= {section.keys["РасчСчет"] for section in self.balances if section.keys.get("РасчСчет")}
        if not self.accounts:
            raise refusal(name, coded("damaged_statement", "names no account of its own in `РасчСчет`"), _AGAIN)
        self._moved: dict[tuple[str, str], dict[date, Decimal]] = {}
        self._internal: Counter[tuple[object, ...]] = Counter()

    def payments(self) -> Iterator[Payment]:
        """Each payment; after the last, the totals are checked."""
        whole = True
        for section in self._sections():
            try:
                for payment in self._payments_of(section) if section.kind == _DOCUMENT else ():
                    days = self._moved.setdefault((payment.bank_account, payment.direction), {})
                    days[payment.date] = EXACT.add(days.get(payment.date, ZERO), payment.amount)
                    yield payment
            except InputError as error:
                whole = False
                self._context.refuse(error.problems, error.count, {})
        if whole:
            self._check_totals()

    def _sections(self) -> Iterator[Section]:
        section, ended, prefix = None, False, before_the_number(self._name, "line")
        with as_text(self._file, self._encoding) as text:
            for number, line in enumerate(text, 1):
                key, equals, value = (part.strip(" \t\n\ufeff\x1a") for part in line.partition("="))
                key, place = key.replace("ё", "е"), f"{prefix}{number}"
                if section and _ENDS.get(key) == section.kind:
                    yield section
                    section = None
                elif key in (_BALANCES, _DOCUMENT, "КонецФайла", *_ENDS):
                    if section or key in _ENDS:
                        cause = coded(
                            "damaged_statement", "has `{key}` out of place, so a section is cut short", key=key
                        )
                        raise refusal(place, cause, _AGAIN)
                    ended = key == "КонецФайла"
                    section = None if ended else Section(key, place, {})
                elif section and key:
                    _take(section, key, value if equals else None, place)
                elif key == "РасчСчет" and value:
                    self.accounts.add(value)
                elif key == "Сумма":
                    raise refusal(place, coded("damaged_statement", "has a sum outside any document"), _AGAIN)
        if section or not ended:
            raise refusal(
                self._name, coded("damaged_statement", "does not end with `КонецФайла`, so it is cut short"), _AGAIN
            )

    def _payments_of(self, document: Section) -> list[Payment]:
        dated = [side for side in _SIDES if document.keys.get(_SIDES[side][1])]
        if not dated:
            cause = coded(
                "payment_not_made", "has neither `ДатаСписано` nor `ДатаПоступило`, so the bank has not carried it out"
            )
            raise refusal(document.place, cause, phrase("post the bank's statement, not payment orders for the bank"))
        amount, number = document.money("Сумма"), document.keys.get("Номер", "")
        own = {side: document.party(side) for side in _SIDES if document.party(side) in self.accounts}
        if not own and len(self.accounts) == len(dated) == 1:
            own = {dated[0]: next(iter(self.accounts))}  # Which date it has tells which way the money went.
        elif not own:
            raise refusal(
                document.place, coded("foreign_payment", "is a payment of none of the statement's accounts"), _AGAIN
            )
        elif len(own) == 2 and self._is_a_second_copy(document, dated):
            return []
        payments = []
        for side, account in own.items():
            day = document.day(_SIDES[side if side in dated else dated[0]][1])
            other = "in" if side == "out" else "out"
            keys, party = document.keys, _SIDES[other][0]
            names = (keys.get(f"{party}1") or keys.get(party, ""), keys.get(f"{party}ИНН", ""), document.party(other))
            lines = (keys.get(f"НазначениеПлатежа{n}", "") for n in range(1, 7))
            purpose = " ".join((keys.get("НазначениеПлатежа") or " ".join(lines)).split())
            payments.append(Payment(document.place, account, side, day, amount, number, purpose, names))
        return payments

    def _is_a_second_copy(self, document: Section, dated: list[str]) -> bool:
        """Banks list a payment between two of the statement's accounts either once, or once for each side."""
        if len(dated) == 2:
            return False
        key = (*map(document.keys.get, ("Номер", "Дата", "Сумма")), *map(document.party, _SIDES))
        self._internal[*key, dated[0]] += 1
        return self._internal[*key, dated[0]] <= self._internal[*key, "in" if dated[0] == "out" else "out"]

    def _check_totals(self) -> None:
        covered: dict[str, list[tuple[date, date]]] = {}
        for section in self.balances:
            try:
                account = section.keys.get("РасчСчет") or min(self.accounts)
                first = section.day("ДатаНачала")
                last = section.day("ДатаКонца") if section.keys.get("ДатаКонца") else first
                covered.setdefault(account, []).append((first, last))
                self._context.refuse(self._mismatches(section, account, first, last), None, {})
            except InputError as error:
                self._context.refuse(error.problems, error.count, {})
        for account in sorted({account for account, _ in self._moved}):
            days = {day for side in _SIDES for day in self._moved.get((account, side), ())}
            outside = sorted(day for day in days if not any(a <= day <= b for a, b in covered.get(account, ())))
            if account not in covered:
                line = coded(
                    "no_totals",
                    "{place}: has no totals for {account} to check payments by",
                    place=place_in_words(self._name),
                    account=printable(account),
                )
                self._context.notices.add(line)
            elif outside:
                cause = coded(
                    "outside_totals",
                    "has payments of {account} on {day}, a day that its totals do not cover",
                    account=printable(account),
                    day=outside[0],
                )
                self._context.refuse([Problem(self._name, cause, _AGAIN)], 1, {})

    def _mismatches(self, section: Section, account: str, first: date, last: date) -> Iterator[Problem]:
        keys, change = section.keys, ZERO
        for side, (_, _, key) in _SIDES.items():
            found = ZERO
            for day, amount in self._moved.get((account, side), {}).items():
                found = EXACT.add(found, amount) if first <= day <= last else found
            stated = section.money(key, plain(found))
            change = EXACT.add(change, stated if side == "in" else stated.copy_negate())
            if stated != found:
                span = (
                    phrase("on {day}", day=first)
                    if first == last
                    else phrase("from {first} to {last}", first=first, last=last)
                )
                cause = coded(
                    "wrong_total",
                    "is the total of {account} {span}, but its payments add up to {total}",
                    account=printable(account),
                    span=span,
                    total=to_hundredths(found),
                )
                remedy = phrase("a payment is lost or changed, so {remedy}", remedy=_AGAIN)
                yield Problem(section.place, cause, remedy, key, keys[key])
        if keys.get("НачальныйОстаток") and keys.get("КонечныйОстаток"):
            expected = EXACT.add(section.money("НачальныйОстаток"), change)
            if expected != section.money("КонечныйОстаток"):
                cause = coded(
                    "wrong_total",
                    "is not the opening balance with what came in and went out, {expected}",
                    expected=to_hundredths(expected),
                )
                yield Problem(section.place, cause, _AGAIN, "КонечныйОстаток", keys["КонечныйОстаток"])


def to_hundredths(amount: Decimal) -> Decimal:
    """As a message shows it."""
    return Decimal(f"{amount:.2f}")


def _take(section: Section, key: str, value: str | None, place: str) -> None:
    keys = section.keys
    if value is None:  # Some banks let a long purpose run on to further lines.
        last = next(reversed(keys), "")
        if not last.startswith(("Назначение", "Квитанция")) or len(keys[last]) > 10_000:
            raise refusal(place, coded("damaged_statement", "is no `name=value` line"), _AGAIN)
        keys[last] += f" {key}"
    elif keys.setdefault(key, value) != value or len(keys) > _MOST_KEYS:
        cause = coded("damaged_statement", "repeats a field with another value, so two sections have run together")
        raise refusal(place, cause, _AGAIN)
