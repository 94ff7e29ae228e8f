"""The client statement: values, flows, returns, and each fee in words."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import partial

from ledger.money import ZERO, exactly
from ledger.phrases import phrase
from projections.documents import wording
from projections.documents.annex import annex
from projections.documents.blocks import Block, Column, Facts, Figure, Pair, Row, Statement, Table, Text
from projections.documents.charts import value_chart
from projections.documents.fee_tables import FeeTables
from projections.documents.performance import Flow, Performance, ValueChange
from projections.documents.scope import Scope
from projections.locale.terms import terms_told
from replay.questions.returns import ReturnsRow

_FLOWS_LISTED, _FLOWS_IN_ONE_COLUMN = 20, 6


@exactly
def statement_of(scope: Scope, formulas: bool) -> Statement:
    """With `formulas`, an annex has each fee's calculation."""
    language, performance, settings = scope.language, Performance(scope), scope.view.settings
    title, history = language.words("Account statement"), _History(scope, performance)
    blocks: list[Block] = [Text(settings.firm, "firm")] if settings.firm else []
    blocks += [Text(settings.details, "small")] if settings.details else []
    blocks += [Text(title, "title"), Facts(wording.heading(scope))]
    blocks += [Text(alert, "alert") for alert in wording.blocked_fees(scope)]
    blocks += [*history.whole(), *history.parts(), *history.flows(), *_terms(scope), *FeeTables(scope).blocks()]
    blocks += [Facts(wording.provenance(scope), small=True), *(annex(scope) if formulas else ())]
    periods = [each for each in (performance.whole, *performance.parts) if each and not each.balance]
    blocked = tuple(phrase("returns: {reason}", reason=each.returns.reason) for each in periods[:1])
    return Statement(language.code, f"{title}: {scope.schedule.code}", blocks, blocked)


def _terms(scope: Scope) -> Iterator[Block]:
    language = scope.language
    if scope.terms:
        yield Text(language.words("Terms"), "heading")
    for event in scope.terms:
        name = language.words("Tariff {tariff}, as set from {day}", tariff=event.tariff, day=event.date)
        yield Text(name, "subheading")
        if told := terms_told(language, event.terms, scope.currency):
            yield from (Text(paragraph, "small") for paragraph in told)
        else:
            yield Facts([(term.name, term.said(language)) for term in scope.listed(event, every=False)])


class _History:
    """The sections on what happened to the account's value."""

    def __init__(self, scope: Scope, performance: Performance) -> None:
        self._scope, self._performance, self._language = scope, performance, scope.language
        self._money, self._percent = partial(wording.money, scope.language), partial(wording.percent, scope.language)

    def whole(self) -> Iterator[Block]:
        language, words, performance = self._language, self._language.words, self._performance
        if not performance.whole:
            yield Text(words("The account held no assets in this period."))
            return
        row, balance = performance.whole
        if not balance:
            yield from (Text(words("Value and returns"), "heading"), Text(wording.status(language, row), "alert"))
            return
        change = Text(words("Change in value") + f", {row.currency}", "heading"), self._change(row, balance)
        yield Pair((change, (Text(words("Returns"), "heading"), self._returns(row))))
        yield Text(" ".join(self._remarks(row, balance)), "small")
        if performance.daily[1:]:
            title = words("Net asset value, {currency}", currency=performance.currency)
            yield Figure(value_chart(language, title, performance.daily, from_zero=False))

    def _change(self, row: ReturnsRow, balance: ValueChange) -> Table:
        words = self._language.words
        lines = [
            (words("At the start of {day}", day=row.from_), balance.opening),
            (words("Deposits"), balance.deposits),
            (words("Withdrawals"), balance.withdrawals),
            (words("Result before fees and tax"), row.absolute_gross or ZERO),
            (words("Fees billed or debited"), balance.fees),
            *_unless_zero(words("Of them, paid by invoice and not from the account"), balance.invoiced),
            (words("Tax"), balance.tax),
            *_unless_zero(words("Interest on refunds"), balance.interest),
        ]
        lines += _unless_zero(words("Rounding"), balance.closing - sum(amount for _, amount in lines))
        rows = [Row((name, self._money(amount))) for name, amount in lines]
        rows.append(Row((words("At the end of {day}", day=row.to), self._money(balance.closing)), style="total"))
        return Table((Column(holds="words"), Column()), rows)

    def _returns(self, row: ReturnsRow) -> Table:
        words, money, percent = self._language.words, self._money, self._percent
        lines = (
            (words("Result") + f", {row.currency}", money(row.absolute_gross), money(row.absolute_net)),
            (words("Time-weighted"), percent(row.twr_gross), percent(row.twr_net)),
            (words("The same, annualised"), percent(row.cagr_gross), percent(row.cagr_net)),
            (words("Money-weighted, annualised"), "", percent(row.money_weighted)),
            (words("Average value") + f", {row.currency}", "", money(row.average_nav)),
        )
        return Table((Column(holds="words"), Column(words("Gross")), Column(words("Net"))), list(map(Row, lines)))

    def _remarks(self, row: ReturnsRow, balance: ValueChange) -> Iterator[str]:
        words = self._language.words
        yield words(
            "Gross is before fees and tax, and net after them. Values are after the fees that are billed or debited, "
            "and before any that is only due."
        )
        if balance.invoiced:
            yield words("A fee paid by invoice leaves the value as it is, and lowers the net result and returns.")
        yield words("The money-weighted return is taken before the last day's fees.")
        if self._scope.schedule.timeline.closed <= self._scope.last:
            yield words("Fees for dates after the closing count on the closing day.")
        if row.reason:
            yield wording.status(self._language, row) or words("Note") + f": {self._language.say(row.reason)}."

    def parts(self) -> Iterator[Block]:
        language, words, performance = self._language, self._language.words, self._performance
        if len(performance.parts) < 2:
            return
        invoiced = any(balance and balance.invoiced for _, balance in performance.parts)
        titles = [words("Deposits less withdrawals"), *[words("Paid by invoice")] * invoiced, words("Fees and tax")]
        titles += [words("Net result"), words("Closing value"), words("Gross return"), words("Net return")]
        rows, told = [], ""
        for row, balance in performance.parts:
            day = language.say(row.to) + ("" if row.currency == performance.currency else f" {row.currency}")
            figures = ["—"] * len(titles)
            if balance:
                sums: list[Decimal | None] = [balance.deposits + balance.withdrawals, *[balance.invoiced] * invoiced]
                sums += [balance.fees + balance.tax + balance.interest, row.absolute_net, balance.closing]
                figures = [*map(self._money, sums), self._percent(row.twr_gross), self._percent(row.twr_net)]
            status = wording.status(language, row)
            rows.append(Row((day, *figures), words("The same.") if status and status == told else status))
            told = status
        yield Text(words("Period by period") + f", {performance.currency}", "heading")
        yield Table((Column(words("Through"), "date"), *map(Column, titles)), rows)

    def flows(self) -> Iterator[Block]:
        language, words, flows = self._language, self._language.words, self._performance.flows
        yield Text(words("Deposits, withdrawals and tax"), "heading")
        if not flows:
            yield Text(words("There were none in this period."))
            return
        currency = self._performance.currency
        foreign = any(flow.move.currency != currency for flow in flows)
        columns = [Column(words("Date"), "date"), Column(words("Operation"), "words")]
        columns += [Column(words("Particulars"), "words"), Column(language.title("amount", "field"))]
        columns += [Column(words("In {currency}", currency=currency))] * foreign
        groups = wording.grouped(
            flows, _FLOWS_LISTED, lambda flow: flow.move.day, lambda flow: (self._name(flow), flow.move.currency)
        )
        cells = [self._flow_cells(group)[: len(columns)] for group in groups]
        if not any(row[2] for row in cells):
            columns, cells = [*columns[:2], *columns[3:]], [[*row[:2], *row[3:]] for row in cells]
        rows, half = list(map(Row, cells)), (len(cells) + 1) // 2
        if len(columns) == 3 and _FLOWS_IN_ONE_COLUMN < len(rows) <= _FLOWS_LISTED:
            yield Pair(([Table(columns, rows[:half])], [Table(columns, rows[half:])]))
        else:
            yield Table(columns, rows)

    def _name(self, flow: Flow) -> str:
        move, language = flow.move, self._language
        return language.words("Interest on refunds") if move.is_interest else language.title(move.event.type, "event")

    def _flow_cells(self, group: Sequence[Flow]) -> list[str]:
        language, move = self._language, group[0].move
        portfolio = f"{language.name('portfolio', 'field')}: {move.portfolio}" if move.portfolio != "main" else ""
        particulars = "; ".join(filter(None, (portfolio, wording.particulars(language, move.event))))
        converted = [flow.converted for flow in group if flow.converted is not None]
        return [
            wording.days(language, move.event.date, group[-1].move.event.date),
            self._name(group[0]),
            language.words("Operations: {count}", count=len(group)) if group[1:] else particulars,
            f"{self._money(sum((flow.amount for flow in group), ZERO))} {move.currency}",
            self._money(sum(converted, ZERO) if len(converted) == len(group) else None),
        ]


def _unless_zero(name: str, amount: Decimal) -> list[tuple[str, Decimal]]:
    return [(name, amount)] if amount else []
