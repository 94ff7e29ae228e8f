"""A statement's fees: what is due and why, what is waived, billed and debited, and what was put right later."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import partial
from operator import attrgetter

from ledger.days import as_date
from ledger.events import FEES
from ledger.formula.readings import REFUND_IS_NO_PROFIT
from ledger.money import ZERO
from projections.documents import wording
from projections.documents.blocks import Block, Column, Row, Table, Text
from projections.documents.scope import FeeLine, Scope, is_billed
from replay.questions.fees import ChargeRow
from replay.questions.summary import summary

#: These settle with each trade or flow, and may be many.
_GROUPED = "trade", "entry", "exit"
#: Each may take several rows, or only a few beside a crowd of other fees.
_SEVERAL, _FEW, _CROWD = 8, 4, 16
_CHARGES_LISTED = 8


class FeeTables:
    def __init__(self, scope: Scope) -> None:
        self._scope, self._language, self._charges = scope, scope.language, scope.charges()
        self._money = partial(wording.money, scope.language)
        words = scope.language.words
        paid = words("Debited or paid") if any(line.invoiced for line in scope.fees) else words("Debited")
        titles = {"due": words("Due"), "vat": words("Of which VAT"), "waived": words("Waived")}
        titles |= {"billed": words("Billed, not debited"), "debited": paid}
        self._titles = {
            field: title
            for field, title in titles.items()
            if field in ("due", "debited") or any(map(attrgetter(field), scope.fees))
        }

    def blocks(self) -> Iterator[Block]:
        words, fees = self._language.words, self._scope.fees
        yield Text(words("Fees") + f", {self._scope.currency}", "heading")
        if fees:
            rows = [row for fee in FEES for row in self._rows_of(fee)]
            rows.append(Row((words("Total"), *self._sums(fees)), style="total"))
            yield Table((Column(words("Fee and period"), "words"), *map(Column, self._titles.values())), rows)
            yield Text(" ".join(self._balance()), "small")
        else:
            yield Text(words("No fee settles in this period."))
        yield from self._other_charges()

    def _rows_of(self, fee: str) -> Iterator[Row]:
        if not (lines := [line for line in self._scope.fees if line.key[0] == fee]):
            return
        language, words, most = self._language, self._language.words, len(lines)
        if fee in _GROUPED:
            crowded = sum(line.key[0] not in _GROUPED for line in self._scope.fees) > _CROWD
            most = _FEW if crowded or fee == "trade" else _SEVERAL
        groups = wording.grouped(lines, most, lambda line: line.key[1], attrgetter("status", "invoiced"))
        invoiced = all(line.invoiced for line in lines)
        title = language.title(fee) + (". " + words("Paid by invoice") if invoiced else "")
        how = words("Each trade's amount times the rate, rounded by itself.")
        yield Row((title, *self._sums(lines)), how if fee == "trade" and len(groups) < len(lines) else "", "band")
        for group in groups:
            line = group[0]
            about = [wording.days(language, line.period_start or line.date, group[-1].date)]
            about += [words("Paid by invoice")] if line.invoiced and not invoiced else []
            about += [words("settlements: {count}", count=len(group))] if group[1:] else self._debits(line)
            yield Row((" · ".join(about), *self._sums(group)), self._told(group))

    def _told(self, group: Sequence[FeeLine]) -> str:
        line, fold = group[0], self._scope.fold
        if line.status == "unexpected":  # That is a finding, and only the sender is told of those.
            return ""
        if group[1:] or line.due is None:
            return wording.status(self._language, line)
        # The first sentence gives the fee, its period and its sum, as the row itself does.
        return " ".join(map(self._language.say, summary(fold, fold.outcome(line.key))[1:]))

    def _debits(self, line: FeeLine) -> list[str]:
        language = self._language
        own = (row for row in self._charges if (row.fee, row.period_end) == (line.key[0], line.date))
        days = ", ".join({language.say(row.date): None for row in own if _is_plain(row) and not is_billed(row.id)})
        paid, debited = language.words("paid on {days}", days=days), language.words("debited on {days}", days=days)
        return [paid if line.invoiced else debited] if days else []

    def _sums(self, lines: Sequence[FeeLine]) -> list[str]:
        return [self._money(_total(lines, field)) for field in self._titles]

    def _balance(self) -> Iterator[str]:
        """How the totals tie. What is on record for a blocked fee cannot be set against anything."""
        words, money = self._language.words, self._money
        known = [line for line in self._scope.fees if line.status != "blocked"]
        due, waived, charged = (_total(known, field) or ZERO for field in ("due", "waived", "charged"))
        if "billed" in self._titles:
            yield words("A sum that is billed, and not debited, has no debit or payment on record yet.")
        if any(line.billed and line.billed < 0 for line in self._scope.fees):
            yield words("One below 0 is a refund.")
        if waived:
            sums = {"waived": money(waived), "owed": money(due - waived)}
            yield words("With {waived} waived, the period's fees come to {owed}.", **sums)
        if rest := due - waived - charged:
            more = words("Billed or debited is {charged}, or {rest} more.", charged=money(charged), rest=money(-rest))
            less = words("Billed or debited is {charged}, or {rest} less.", charged=money(charged), rest=money(rest))
            yield less if rest > 0 else more

    def _other_charges(self) -> Iterator[Block]:
        """Those that the rows of fees do not date: refunds, corrections, and charges for other periods."""
        language, words, scope = self._language, self._language.words, self._scope
        days = as_date(scope.first), as_date(scope.last)
        rows = [row for row in self._charges if not (_is_plain(row) and days[0] <= row.period_end <= days[1])]
        if not rows:
            return

        def alike(row: ChargeRow) -> tuple[object, ...]:
            return self._operation(row), row.fee, days[0] <= row.period_end <= days[1]

        columns = [Column(words("Date"), "date"), Column(words("Operation"), "words"), Column(words("For"), "words")]
        listed = []
        for group in wording.grouped(rows, _CHARGES_LISTED, lambda row: row.date.toordinal(), alike):
            ends = sorted(row.period_end for row in group)
            fee = f"{language.title(group[0].fee)}, {wording.days(language, ends[0], ends[-1])}"
            amount = self._money(sum((row.amount for row in group), ZERO))
            when = wording.days(language, group[0].date, group[-1].date)
            listed.append(Row((when, self._operation(group[0]), fee, amount)))
        yield Text(words("Charges and refunds") + f", {scope.currency}", "heading")
        yield Table((*columns, Column(language.title("amount", "field"))), listed)
        remark = words("These are corrections, and sums for other periods. Each counts with the fee that it is for.")
        corrects = f" * {language.say(REFUND_IS_NO_PROFIT)}" if any(row.correction for row in rows) else ""
        yield Text(remark + corrects, "small")

    def _operation(self, row: ChargeRow) -> str:
        return wording.event_title(self._language, row.type, row.id) + "*" * row.correction


def _is_plain(row: ChargeRow) -> bool:
    return row.type == "fee_charge" and not row.correction


def _total(lines: Sequence[FeeLine], field: str) -> Decimal | None:
    known = [amount for amount in map(attrgetter(field), lines) if amount is not None]
    return sum(known, ZERO) if known else None
