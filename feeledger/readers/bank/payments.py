"""A statement's payments as events, by a profile's rules."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import IO, Any

from feeledger.readers.bank.statement import Payment, Statement, to_hundredths
from feeledger.readers.cells import Cells, given_fields
from feeledger.readers.context import ReadContext
from feeledger.readers.text.currencies import BY_NUMBER
from feeledger.readers.text.dates import read_day
from feeledger.readers.text.misread import Misread, refusal_of
from feeledger.readers.text.vocabulary import FIELDS_OF, INFLOWS, OUTFLOWS
from ledger.errors import InputError, excerpt, printable, refusal
from ledger.events.fields import TEXT_LENGTH
from ledger.money import ROUBLE, plain
from ledger.phrases import Coded, coded, filled, phrase
from ledger.places import payment_rule, place_in_words
from ledger.posting.incoming import Incoming

_CONDITIONS = ("direction", "purpose", "counterparty", "bank_account", "skip")
_FROM_THE_BANK = ("id", "date", "amount")
_PLACEHOLDERS = {
    "{account}": r"(?<![\w/-])(?P<account>\w(?:[\w/-]*\w)?)",
    "{period_end}": r"(?P<period_end>[0-9]{2}\.[0-9]{2}\.(?:[0-9]{4}|[0-9]{2})|[0-9]{4}-[0-9]{2}-[0-9]{2})",
}


@dataclass(frozen=True)
class _Rule:
    direction: str | None
    bank_account: str | None
    counterparty: str
    #: The pieces that the purpose must hold, in order.
    purpose: list[re.Pattern[str]]
    #: None leaves the payment out.
    fields: dict[str, Any] | None

    def fit(self, payment: Payment) -> dict[str, str] | None:
        """What the purpose gives for the placeholders, if the rule fits."""
        name, *codes = payment.counterparty
        if (
            self.direction not in (None, payment.direction)
            or self.bank_account not in (None, payment.bank_account)
            or not (self.counterparty in codes or _folded(self.counterparty) in _folded(name))
        ):
            return None
        start, taken = 0, dict[str, str]()
        for piece in self.purpose:
            if not (found := piece.search(payment.purpose, start)):
                return None
            start, taken = found.end(), taken | found.groupdict()
        return taken


def read_statement(file: IO[bytes], name: str, encoding: str, context: ReadContext) -> Iterator[Incoming]:
    rules = [_rule(rule, payment_rule(n), context) for n, rule in enumerate(context.options.payments, 1)]
    statement, counts = Statement(file, name, encoding, context), {"read": 0, "skipped": 0}
    accounts = {number.replace(" ", ""): code for number, code in context.options.bank_accounts.items()}
    unmapped: set[str] = set()
    for payment in statement.payments():
        counts["read"] += 1
        rule, taken = next(((r, taken) for r in rules if (taken := r.fit(payment)) is not None), (None, {}))
        try:
            if rule is None:
                remedy = coded("add_payment_rule", "add a [[payments]] rule to a --profile")
                raise refusal(payment.place, _fits_no_rule(payment), remedy)
            if rule.fields is None:
                counts["skipped"] += 1
                continue
            fields = {"account": accounts.get(payment.bank_account)} | _fields(
                payment, taken, rule.fields, context.currency
            )
            if fields["account"] or "account" in context.given:
                yield from filter(None, [context.event(fields, payment.place, _identity(payment))])
            elif payment.bank_account not in unmapped:
                unmapped.add(payment.bank_account)
                cause = coded(
                    "unknown_bank_account",
                    "bank account {number} has no account in the ledger",
                    number=printable(payment.bank_account),
                )
                raise refusal(payment.place, cause, phrase("add it to the profile's [bank_accounts]"))
        except InputError as error:
            context.refuse(error.problems, error.count, {})
    facts = phrase(
        "{read} payments, {skipped} of them left out by the profile", read=counts["read"], skipped=counts["skipped"]
    )
    context.understood.append(
        phrase(
            "{place}: 1C statement, {encoding}, {payments}, {totals} totals checked",
            place=place_in_words(name),
            encoding=encoding,
            payments=facts,
            totals=len(statement.balances),
        )
    )


def _fields(payment: Payment, taken: Mapping[str, str], ruled: Mapping[str, Any], books: str) -> dict[str, Any]:
    note = ruled.get("note") or f"№ {payment.number}: {payment.purpose}"[:TEXT_LENGTH]
    fields: dict[str, Any] = {**ruled, **taken, "date": payment.date, "amount": payment.amount, "note": note}
    if "period_end" in taken:
        try:
            fields["period_end"] = read_day(taken["period_end"])
        except Misread as error:
            remedy = phrase("check the purpose")
            raise refusal_of(payment.place, "period_end", taken["period_end"], error.cause, remedy) from None
    currency = fields.pop("currency", None) or _currency_of(payment, books)
    if "currency" in FIELDS_OF[ruled["type"]]:
        return fields | {"currency": currency}
    if currency != books:
        remedy = phrase(
            "skip it by a rule, and post a {type} of the {currency} that it was worth on that day",
            type=ruled["type"],
            currency=books,
        )
        raise refusal(payment.place, coded("foreign_fee", "is a fee paid in {currency}", currency=currency), remedy)
    return fields


def _currency_of(payment: Payment, books: str) -> str:
    """The sixth to eighth digits of a Russian bank account are its currency."""
    account = payment.bank_account
    digits = account[5:8] if len(account) == 20 else "000"
    # An account that does not say is taken for a Russian one only where the book is Russian too.
    if books != ROUBLE and (digits == "000" or not account.isdecimal()):
        cause = coded("unknown_currency", "bank account {number} does not show its currency", number=printable(account))
    elif currency := ROUBLE if digits == "000" else BY_NUMBER.get(digits):
        return currency
    else:
        cause = coded(
            "unknown_currency",
            "bank account {number} is in a currency of unknown number {digits}",
            number=printable(account),
            digits=excerpt(digits),
        )
    raise refusal(payment.place, cause, phrase("give the rule a `currency`"))


def _identity(payment: Payment) -> str:
    """The bank's own facts, so that a payment keeps its id when the profile changes."""
    facts = (payment.bank_account, payment.direction, payment.number, plain(payment.amount), payment.counterparty[2])
    return "\n".join(facts)


def _fits_no_rule(payment: Payment) -> Coded:
    if payment.direction == "in":
        blank = coded("no_payment_rule", "payment {number} of {amount} to {account}, {purpose}, fits no rule")
    else:
        blank = coded("no_payment_rule", "payment {number} of {amount} from {account}, {purpose}, fits no rule")
    number, account, purpose = excerpt(payment.number), printable(payment.bank_account), excerpt(payment.purpose)
    return filled(blank, number=number, amount=to_hundredths(payment.amount), account=account, purpose=purpose)


def _folded(text: str) -> str:
    return " ".join(text.casefold().replace("ё", "е").split())


def _rule(written: Mapping[str, str], place: str, context: ReadContext) -> _Rule:
    fields = given_fields({k: v for k, v in written.items() if k not in _CONDITIONS}, Cells(context.options), place)
    kind, skip, direction = fields.get("type"), written.get("skip") == "true", written.get("direction")
    if direction not in (None, "in", "out"):
        cause = coded("bad_payment_rule", "is no direction")
        raise refusal_of(place, "direction", direction, cause, phrase('write "in" or "out"'))
    if (skip and fields) or (not skip and kind not in INFLOWS | OUTFLOWS):
        remedy = phrase("give `skip = true`, or a `type` of {types}", types=", ".join(sorted(INFLOWS | OUTFLOWS)))
        raise refusal(place, coded("bad_payment_rule", "does not say what to do with a payment"), remedy)
    if fixed := fields.keys() & _FROM_THE_BANK:
        cause = coded("bad_payment_rule", "sets `{field}`, which the statement gives", field=min(fixed))
        raise refusal(place, cause, phrase("leave it out"))
    if "interest" in fields:
        cause = coded("bad_payment_rule", "sets `interest`, which would come on top of the sum that the bank moved")
        remedy = phrase("skip such a payment, and post a fee_refund with its sum split into `amount` and `interest`")
        raise refusal(place, cause, remedy)
    direction = direction or (None if skip else "in" if kind in INFLOWS else "out")
    account = written["bank_account"].replace(" ", "") if "bank_account" in written else None
    pieces = [_piece(piece, place) for piece in written.get("purpose", "").split("*") if piece.strip()]
    return _Rule(direction, account, written.get("counterparty", "").strip(), pieces, None if skip else fields)


def _piece(text: str, place: str) -> re.Pattern[str]:
    parts = re.split(r"(\{\w*\})", re.sub(r"\s+", " ", text))
    if len(set(parts[1::2]) & _PLACEHOLDERS.keys()) < len(parts[1::2]):
        cause = coded("bad_payment_rule", "has an unknown or repeated placeholder")
        raise refusal_of(place, "purpose", text, cause, phrase("use {account} and {period_end}, each once"))
    literal = (re.sub("[её]", "[её]", re.escape(part.lower())) for part in parts[::2])
    slots = (*map(_PLACEHOLDERS.__getitem__, parts[1::2]), "")
    return re.compile("".join(part + slot for part, slot in zip(literal, slots, strict=True)), re.I)
