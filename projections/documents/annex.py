"""A statement's optional annex: each fee's calculation, step by step."""

from collections.abc import Iterator

from ledger.money import rounded
from ledger.phrases import Coded
from projections.documents import wording
from projections.documents.blocks import Block, Column, Row, Table, Text
from projections.documents.scope import Scope
from projections.locale import Language
from replay.questions.explain import Explanation, Step, explain

# A sum of more terms than fit in this many characters is left to the workpaper.
_LONGEST_FORMULA = 420
_COLUMNS = Column(holds="words"), Column(holds="words"), Column(), Column(holds="date")


def annex(scope: Scope) -> Iterator[Block]:
    language, words, code = scope.language, scope.language.words, scope.schedule.code
    found = {
        line.key: explain(scope.view, code, *line.key, with_days=False) for line in scope.fees if line.due is not None
    }
    if not found:
        return
    yield Text(words("Annex: how each fee was calculated"), "annex")
    rounding = words(
        "The figures on the right are shown to two places. The calculation keeps them exact, and rounds half up to "
        "0.01 where a formula says so."
    )
    yield Text(rounding, "small")
    for key, fee in found.items():
        if key[0] != "trade":
            due = wording.money(language, fee.due)
            yield Text(f"{wording.fee_title(language, key)}: {due} {scope.currency}", "subheading")
            yield Text(wording.occasion(language, scope.schedule.settlements[key]), "small")
            yield Table(_COLUMNS, [_row(language, step, step is fee.steps[-1]) for step in fee.steps])
    if trades := [fee for fee in found.values() if fee.fee == "trade"]:
        yield Text(language.title("trade"), "subheading")
        columns = Column(words("Date"), "date"), Column(words("Calculation"), "words")
        rows = [_trades_of_a_day(language, fee) for fee in trades]
        yield Table((*columns, Column(words("Due") + f", {scope.currency}")), rows)
    readings = [each for fee in found.values() for each in fee.readings]
    readings += [each for fee in found.values() for step in fee.steps for each in step.readings]
    if remarks := dict.fromkeys(map(language.say, readings)):
        yield Text(words("Rules applied"), "heading")
        yield from (Text(remark, "small") for remark in remarks)


def _row(language: Language, step: Step, is_last: bool) -> Row:
    formula, (figures, notes) = language.formula(step.formula), _figures_and_notes(language, step)
    parts = language.formula(step.symbol), formula if len(formula) <= _LONGEST_FORMULA else "", figures
    worked = "\n".join(filter(None, (" = ".join(filter(None, parts)), notes)))
    unit = language.unit(step.unit)
    return Row((language.say(step.name), worked, _value(language, step), unit), style="total" if is_last else "")


def _trades_of_a_day(language: Language, fee: Explanation) -> Row:
    first, (figures, notes) = fee.steps[0], _figures_and_notes(language, fee.steps[0])
    worked = f"{figures or notes} = {_value(language, first)} {first.unit}"
    if first.unit != fee.due_currency:
        worked += f"; {_figures_and_notes(language, fee.steps[-1])[0]}"
    return Row((language.say(fee.date), worked, wording.money(language, fee.due)))


def _value(language: Language, step: Step) -> str:
    return language.say(step.value) if step.unit in ("days", "") else wording.money(language, rounded(step.value))


def _figures_and_notes(language: Language, step: Step) -> tuple[str, str]:
    figures, notes = language.formula(step.figures), []
    if not any(sign in step.figures.strip("(−)") for sign in " ("):
        figures = ""  # One figure alone only repeats the value.
    elif len(figures) > _LONGEST_FORMULA:
        figures = ""
        notes.append(language.words("A long sum: the workpaper lists its terms."))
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
    return figures, " ".join(notes)
