"""The client statement: values, flows, returns, and each fee with its calculation, as one HTML file."""

from collections.abc import Iterable
from decimal import Decimal
from functools import cache, partial
from pathlib import Path
from typing import IO, NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from ledger.events import TariffTerms
from ledger.formula.readings import REFUND_IS_NO_PROFIT
from ledger.money import ZERO, exactly, plain, rounded
from ledger.phrases import Coded, phrase
from projections.documents import Report, wording
from projections.documents.charts import value_chart
from projections.documents.performance import Performance
from projections.documents.scope import FeeLine, Scope
from projections.locale import Language
from projections.locale.terms import terms_told
from replay.questions.explain import Step, explain

# A sum of more terms than fit in this many characters is left to the workpaper.
_LONGEST_FORMULA = 420


class _Row(NamedTuple):
    """A step, in the reader's language."""

    name: str
    symbol: str
    formula: str
    figures: str
    value: str
    unit: str
    notes: str


class _Derivation(NamedTuple):
    line: FeeLine
    title: str
    occasion: str
    rows: list[_Row]
    remarks: list[str]
    #: There was nothing to charge on, which the first row's note says.
    is_empty: bool


@exactly
def write_statement(scope: Scope, stream: IO[bytes]) -> Report:
    language, performance = scope.language, Performance(scope)
    derivations = [_derivation(scope, line) for line in scope.fees if line.due is not None]
    title = language.words("Net asset value, {currency}", currency=performance.currency)
    page = _template().render(
        language=language,
        _=language.words,
        say=language.say,
        money=partial(_money, language),
        percent=partial(_percent, language),
        particulars=partial(wording.particulars, language),
        account=scope.schedule.code,
        currency=scope.currency,
        heading=wording.heading(scope),
        provenance=wording.provenance(scope),
        performance=performance,
        chart=value_chart(language, title, performance.daily, from_zero=False) if performance.daily[1:] else None,
        terms=[
            (event, terms_told(language, event.terms, scope.currency), _terms(scope, event)) for event in scope.terms
        ],
        fees=scope.fees,
        charges=scope.charges(),
        correction_note=REFUND_IS_NO_PROFIT,
        total=_total,
        derivations=[each for each in derivations if each.line.key[0] != "trade"],
        trades=[each for each in derivations if each.line.key[0] == "trade"],
        remarks=list(dict.fromkeys(remark for each in derivations for remark in each.remarks)),
        closed=scope.schedule.timeline.closed <= scope.last,
    )
    stream.write(page.encode())
    periods = [each for each in (performance.whole, *performance.parts) if each and not each.balance]
    return scope.report(
        "statement", tuple(phrase("returns: {reason}", reason=each.returns.reason) for each in periods[:1])
    )


@cache
def _template() -> Template:
    loader = FileSystemLoader(Path(__file__).parent)
    options = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return options.get_template("statement.html")


def _money(language: Language, amount: Decimal | None) -> str:
    """To two places; a posted amount that is finer keeps its digits."""
    if amount is None:
        return "—"
    return language.number(rounded(amount) if amount == rounded(amount) else Decimal(plain(amount))).replace("-", "−")


def _percent(language: Language, figure: Decimal | None) -> str:
    return "—" if figure is None else f"{_money(language, rounded(figure))}%"


def _terms(scope: Scope, event: TariffTerms) -> list[tuple[str, str]]:
    return [(term.name, term.said(scope.language)) for term in scope.listed(event, every=False)]


def _total(amounts: Iterable[Decimal | None]) -> Decimal | None:
    known = [amount for amount in amounts if amount is not None]
    return sum(known, ZERO) if known else None


def _derivation(scope: Scope, line: FeeLine) -> _Derivation:
    language, found = scope.language, explain(scope.view, scope.schedule.code, *line.key, with_days=False)
    remarks = [*found.readings, *(reading for step in found.steps for reading in step.readings)]
    return _Derivation(
        line,
        wording.fee_title(language, line.key),
        wording.occasion(language, scope.schedule.settlements[line.key]),
        [_row(language, step) for step in found.steps],
        [language.say(remark) for remark in dict.fromkeys(remarks)],
        line.key[0] == "entry" and not found.steps[0].events,
    )


def _row(language: Language, step: Step) -> _Row:
    formula, figures = language.formula(step.formula), language.formula(step.figures)
    notes = []
    if not any(sign in step.figures.strip("(−)") for sign in " ("):
        figures = ""  # One figure alone only repeats the value.
    elif len(figures) > _LONGEST_FORMULA:
        figures = ""
        notes.append(language.words("A long sum: the workpaper lists its terms."))
    if len(formula) > _LONGEST_FORMULA:
        formula = ""
    if step.see:
        notes.append(language.words("From the calculation of {day}", day=step.see[1]))
    # How a figure is rounded is said once, above all the fees.
    for note in () if step.formula.startswith("round(") else step.notes:
        # The explanation's own remark on a daily sum points to rows that a statement does not have.
        if isinstance(note, Coded) and note.code == "days_listed":
            notes.append(language.words("Days billed: {count}, {first} – {last}", **note.parameters))
        elif isinstance(note, Coded) and note.code == "flows_listed":
            notes.append(language.words("Flows: {count}, {first} – {last}", **note.parameters))
        else:
            notes.append(language.say(note))
    value = language.say(step.value) if step.unit in ("days", "") else _money(language, rounded(step.value))
    unit = step.unit.replace("days", language.words("days"))
    return _Row(language.say(step.name), language.formula(step.symbol), formula, figures, value, unit, " ".join(notes))
