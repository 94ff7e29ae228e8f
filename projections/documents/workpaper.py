"""The workpaper: every fee of a range rebuilt from its events in live formulas, beside the ledger's figure."""

from collections.abc import Iterator
from datetime import datetime, time
from decimal import Decimal
from functools import partial
from typing import IO

import xlsxwriter

from ledger.days import as_date
from ledger.money import ZERO, exactly, plain
from ledger.phrases import coded
from projections.documents import Report, wording
from projections.documents.calculation import Calculation
from projections.documents.cells import (
    ALERT,
    BAND,
    BOLD,
    INPUT,
    MONEY,
    MUTED,
    TITLE,
    TOTAL,
    Cell,
    Column,
    Live,
    Sheet,
    Style,
)
from projections.documents.findings import write_findings
from projections.documents.formulas import DIGITS_KEPT, CellFormulas
from projections.documents.inputs import Inputs
from projections.documents.scope import FeeLine, Scope
from projections.documents.trees import Trees

_REBUILT, _LEDGER, _DIFFERENCE, _WAIVED = range(3, 7)
_BLANK: Style = {"bottom": 1, "bottom_color": "#8C8C8C"}
_PLACES_NEEDED = 3  # To tell half of 0.01.


@exactly
def write_workpaper(scope: Scope, stream: IO[bytes]) -> Report:
    words, trees = scope.language.words, Trees(scope)
    workbook = xlsxwriter.Workbook(stream, {"in_memory": True})
    # Not the clock's time: one position gives one file.
    workbook.set_properties({"title": words("Fee workpaper"), "created": datetime.combine(as_date(scope.last), time())})
    new_sheet = partial(Sheet, workbook, lang=scope.language.code)
    summary, steps, days = new_sheet(words("Summary")), new_sheet(words("Calculation")), new_sheet(words("Days"))
    formulas = CellFormulas(trees, Inputs(scope, trees, new_sheet).cells, scope.language, new_sheet)
    _Summary(scope, trees, formulas, Calculation(scope, trees, formulas, steps, days), summary).write()
    write_findings(scope, new_sheet(words("Findings")))
    _write_guide(scope, new_sheet(words("Guide")))
    workbook.close()
    return scope.report("workpaper")


class _Summary:
    def __init__(
        self, scope: Scope, trees: Trees, formulas: CellFormulas, calculation: Calculation, sheet: Sheet
    ) -> None:
        self._scope, self._language, self._trees = scope, scope.language, trees
        self._formulas, self._calculation, self._sheet = formulas, calculation, sheet
        # The column of waivers is there only where a fee has one.
        self._waives = any(line.waived is not None for line in scope.fees)
        self._charged, self._excess, self._status, self._reason = (_WAIVED + self._waives + n for n in range(4))

    def write(self) -> None:
        words, sheet, fees = self._language.words, self._sheet, self._scope.fees
        currency = self._scope.currency
        columns = [Column(words("Fee"), 40), Column(words("Date"), 14), Column(words("Period from"), 14)]
        money = (
            words("Rebuilt here, {currency}", currency=currency),
            words("In the ledger, {currency}", currency=currency),
            words("Difference"),
            *[words("Waived, {currency}", currency=currency)] * self._waives,
            words("Charged, {currency}", currency=currency),
            words("Charged less owed, {currency}", currency=currency)
            if self._waives
            else words("Charged less rebuilt, {currency}", currency=currency),
        )
        columns += [*(Column(title, 17, True) for title in money), Column(words("Status"), 19)]
        columns.append(Column(words("Remarks"), 44))
        sheet.lay_out(columns)
        sheet.worksheet.hide_gridlines(2)
        sheet.paragraph(0, words("Fee workpaper"), TITLE)
        settings = self._scope.view.settings
        firm = ", ".join(filter(None, (settings.firm, settings.details)))
        facts = [*[(words("Firm"), firm)] * bool(firm), *wording.heading(self._scope), *wording.provenance(self._scope)]
        facts += _of_the_pack(self._scope)
        facts.append((words("Open findings"), str(sum(not each.reviewed_by for each in self._scope.findings))))
        for row, (name, value) in enumerate(facts, 2):
            sheet.put(row, 0, name, BOLD)
            sheet.paragraph(row, value, {}, first=1)
        check = len(facts) + 2
        warnings = self._warnings()
        for row, warning in enumerate(warnings, check + 1):
            sheet.paragraph(row, warning, ALERT)
        header = check + len(warnings) + 4
        advice = words("Change a shaded cell on a sheet of inputs, and the fees move. Dates stay fixed: see the Guide.")
        sheet.paragraph(header - 2, advice, MUTED)
        sheet.header(header, columns)
        sheet.worksheet.repeat_rows(header)
        if not fees:
            sheet.paragraph(header + 1, words("No fee settles in this period."), {})
        else:
            for row, line in enumerate(fees, header + 1):
                self._write_fee(row, line)
            self._write_totals(header + 1, header + len(fees), check)
        self._write_signatures(header + len(fees) + 3)

    def _write_signatures(self, first: int) -> None:
        """Left blank, to be filled in by hand."""
        words, sheet = self._language.words, self._sheet
        for column, title in ((1, words("Full name")), (4, words("Date")), (5, words("Signature"))):
            sheet.put(first, column, title, MUTED)
        for row, role in enumerate(
            (words("Prepared by"), self._language.say(coded("sign_off", "Reviewed by"))), first + 1
        ):
            sheet.worksheet.set_row(row, 24)
            sheet.put(row, 0, role, BOLD)
            for column in range(1, 7):
                sheet.put(row, column, None, _BLANK)

    def _warnings(self) -> list[str]:
        words, warnings = self._language.words, list(wording.blocked_fees(self._scope))
        given = [plain(node).replace(".", "").strip("0") for node in self._trees.nodes if node.operation == "given"]
        if self._formulas.sound_places < _PLACES_NEEDED or any(len(digits) > DIGITS_KEPT for digits in given):
            warnings.append(
                words("Some figures need more than a spreadsheet's 15 digits, so a rebuilt fee may be slightly off.")
            )
        return warnings

    def _write_fee(self, row: int, line: FeeLine) -> None:
        sheet, language = self._sheet, self._language
        columns = _REBUILT, _LEDGER, _WAIVED, self._charged
        rebuilt, ledger, waived, charged = (Cell(sheet, row, each).seen_from(sheet) for each in columns)
        name = wording.fee_title(language, line.key)
        sheet.put(row, 0, language.title(line.key[0]))
        sheet.put(row, 1, line.date)
        sheet.put(row, 2, line.period_start)
        if line.due is not None:
            sheet.put(row, _REBUILT, Live(self._calculation.due(line.key).seen_from(sheet), line.due), MONEY)
            sheet.put(row, _LEDGER, line.due, MONEY)
            sheet.put(row, _DIFFERENCE, Live(f"ROUND({rebuilt}-{ledger},2)", 0), MONEY)
        if line.waived is not None:
            formula = rebuilt
            if (given := self._trees.waived.get(line.key)) is not None:
                formula = f"MIN({rebuilt},{self._formulas.live(given, sheet, _nowhere, name).formula})"
            sheet.put(row, _WAIVED, Live(formula, line.waived), MONEY)
        if line.charged is not None:
            live = self._formulas.live(self._trees.charged[line.key], sheet, _nowhere, name)
            sheet.put(row, self._charged, live, MONEY)
        if line.status != "blocked":
            excess = f"{charged}-{rebuilt}" + (f"+{waived}" if self._waives else "")
            sheet.put(row, self._excess, Live(f"ROUND({excess},2)", _excess(line)), MONEY)
        sheet.put(
            row, self._status, language.name(line.status), {"text_wrap": True} | ({} if line.due is not None else ALERT)
        )
        remarks = [language.words("Paid by invoice") if line.invoiced else "", language.say(line.reason)]
        if line.billed:
            remarks.append(language.words("billed, with no debit on record: {sum}", sum=line.billed))
        sheet.put(row, self._reason, "; ".join(filter(None, remarks)), MUTED)

    def _write_totals(self, first: int, last: int, check: int) -> None:
        sheet, words, fees = self._sheet, self._language.words, self._scope.fees
        due = sum((line.due or ZERO for line in fees), ZERO)
        totals: dict[int, Decimal] = {_REBUILT: due, _LEDGER: due, _DIFFERENCE: ZERO}
        if self._waives:
            totals[_WAIVED] = sum((line.waived or ZERO for line in fees), ZERO)
        totals[self._charged] = sum((line.charged or ZERO for line in fees), ZERO)
        totals[self._excess] = sum((_excess(line) for line in fees if line.status != "blocked"), ZERO)
        for column in range(self._reason + 1):
            cells = Cell(sheet, first, column).down_to(last, sheet)
            total = Live(f"ROUND(SUM({cells}),2)", totals[column]) if column in totals else None
            sheet.put(last + 1, column, total if column else words("Total"), TOTAL | MONEY)
        differences = Cell(sheet, first, _DIFFERENCE).down_to(last, sheet)
        sheet.put(check, 0, words("Fees that differ from the ledger"), BOLD)
        sheet.put(check, 1, Live(f"SUMPRODUCT(--({differences}<>0))", 0), BOLD | {"align": "left", "indent": 1})
        excesses = first, self._excess, last, self._excess
        for corners in ((first, _DIFFERENCE, last + 1, _DIFFERENCE), excesses, (check, 1) * 2):
            sheet.alert_unless_zero(*corners)


def _excess(line: FeeLine) -> Decimal:
    return (line.charged or ZERO) - (line.due or ZERO) + (line.waived or ZERO)


def _of_the_pack(scope: Scope) -> Iterator[tuple[str, str]]:
    if not scope.pack:
        return
    words, opened = scope.language.words, scope.pack.opened
    yield words("Signed by"), opened.signer or words("not checked")
    yield from ((words("Note"), scope.language.say(warning)) for warning in opened.warnings)
    limits = words(
        "Every cause of a wrong charge is tried, as in the book. But a pack does not show where a commit ends, so for "
        "late data the position named is the commit's last in the pack. A client's second account with a high-water "
        "mark is found only if the pack holds it."
    )
    yield words("Without the book"), limits


def _nowhere(_: object) -> None:
    return None


def _fixed_under_standard(scope: Scope) -> Iterator[str]:
    if any(span.method == "standard" for span in scope.schedule.timeline.spans):
        yield scope.language.words(
            "Under standard terms, also: each term that is a choice or a count; whether a day's withdrawals exceed "
            "its deposits, where they scale the losses; whether earlier withdrawals exceed the deposits, for an exit "
            "fee; and which index values are read, since a sum of 0 needs none."
        )


def _write_guide(scope: Scope, sheet: Sheet) -> None:
    words = scope.language.words
    sheet.lay_out([Column("", 24), Column("", 106)])
    sheet.worksheet.hide_gridlines(2)
    sections = {
        words("What is live"): [
            words(
                "The shaded cells: valuations, deposits, withdrawals, taxes, trades, charges, waivers, exchange "
                "rates, index values, a takeover's figures, and the tariff's rates and sums. Every rebuilt fee is a "
                "formula over them. No formula reads a cell without shading, an empty cell or a row that you add."
            ),
            words(
                "A later fee builds on the sum that was really charged, and on the sum due only where nothing is "
                "on record. To carry a change past a fee that was charged, change its charge too."
            ),
        ],
        words("What is fixed"): [
            words(
                "All dates and day counts, the working calendar, the currency and portfolios billed, and which "
                "valuation, exchange rate and terms apply on each day."
            ),
            words(
                "The schedule: which fees settle and when, where periods begin, and the grace period. It stays as "
                "it is if a change takes a withdrawal across 85% of the value, takes a rate to or from 0, or makes "
                "two sets of terms alike or unlike."
            ),
            words(
                "Branches taken: whether all tiers apply or only the first, which depends on the date and on W "
                "being above 0. Statuses, remarks and the ledger's own figures do not move either."
            ),
            *_fixed_under_standard(scope),
            words("To try such a change, post it to a copy of the book and draw the workpaper again."),
        ],
        words("Rounding"): [
            words(
                "A fee is rounded half up to 0.01, once; one in a foreign currency is rounded, converted and "
                "rounded again. The inner ROUND of such a formula only sheds the noise of binary arithmetic, so "
                "that an exact half goes up."
            ),
        ],
    }
    sheet.paragraph(0, words("How to read this workpaper"), TITLE)
    sheet.put(2, 0, words("A shaded cell"), INPUT)
    sheet.put(2, 1, words("An input that a formula reads."))
    row = 4
    for title, paragraphs in sections.items():
        sheet.paragraph(row, title, BAND)
        for text in paragraphs:
            row += 1
            sheet.paragraph(row, text, {})
        row += 2
