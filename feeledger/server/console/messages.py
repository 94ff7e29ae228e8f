"""Refusals and warnings on a page. Where a command names a flag, the console names its own control."""

import re
from collections.abc import Iterable
from functools import partial

from feeledger.readers.text.vocabulary import EVENT_FIELDS
from ledger.errors import Problem, excerpt
from ledger.phrases import Phrase, phrase
from ledger.places import place_in_words
from projections.locale import Language

#: By the code of the phrase that each stands in for, whose parameters it takes.
INSTEAD: dict[str, Phrase] = {
    "accept_warnings": phrase("{remedy}; if it is right as it stands, choose “Post them with a warning” below"),
    "add_column": phrase("add one or, if all rows share it, give it below under “Fixed values”"),
    "add_payment_rule": phrase("add a [[payments]] rule to a profile"),
    "bill_from_or_late": phrase(
        "leave them out by giving {day} as the first day, or say below why they are billed late"
    ),
    "choose_date_order": phrase("choose the order of dates below ({first} or {second})"),
    "choose_decimal": phrase("choose the decimal mark below"),
    "column_outranks_set": phrase("{place}: has a column for `{field}`, so the fixed value fills only its empty cells"),
    "debit_differs": phrase(
        "{place}: {paid} was debited for account {code}, for {day}, but {billed} was billed; the debit replaces that "
        "charge, so look under “Findings”"
    ),
    "give_late": phrase("if that is right, say why below"),
    "ignore_column": phrase("if no figure depends on it, choose “Leave it out”"),
    "map_column": phrase("choose below what it holds; {otherwise}"),
    "mend_or_choose_date_order": phrase("mend it, or choose the order of dates below"),
    "mend_or_choose_decimal": phrase("write it as 1500{mark}25, or choose the decimal mark below"),
    "more_to_screen": phrase("{count} more accounts may have grave suspicions: look under “Close a period”"),
    "name_currency": phrase(
        "name the currency that the sum is in: in a column, or under “Fixed values” if all share it"
    ),
    "not_valued_yet": phrase(
        "it uses the value of {day}, and no valuation is that late: load it, or choose “Bill provisional fees too”"
    ),
    "or_ignore_column": phrase("{remedy}; if no row needs the column, choose “Leave it out” for it"),
    "or_signed": phrase("{remedy}; if all outflows bear a minus, say so below"),
    "or_skip_rows": phrase("{remedy}; if such rows are no events, put {text} under “Skip rows that say”"),
    "post_late": phrase("if that is right, say why below"),
    "rests_on_suspect_data": phrase(
        "on {day} {detail}; if the data is right, accept it among the suspicions on the page that closes the period"
    ),
    "row_count_column": phrase("{place}: column {title} is left out as a row count"),
    "rows_skipped": phrase("rows left out for holding {text}: {count}"),
    "see_accounts": phrase("the book's page lists the accounts"),
    "see_changes": phrase("once it is posted, the page of changes since position {position} shows which fees moved"),
    "see_fees": phrase("the account's page lists its fees"),
    "see_keys": phrase("go back to the list and choose again, for its figures have changed"),
    "see_log": phrase("check the id in the log"),
    "see_quote": phrase("the page of the cost of leaving lists the fees that it would have"),
    "signed_or_reverse": phrase("if outflows bear a minus, say so below; undo a flow with a reversal"),
    "title_columns": phrase("choose below what each column holds"),
    "unify_numbers": phrase("write all numbers one way; choose the decimal mark below to list those that differ"),
    "unit_left_out": phrase(
        "{place}: column {title} is left out; if it gives the sums' currency, say so under “Columns”"
    ),
    "value_before_fees": phrase(
        "{place}: {title} is read as a value before its own date's fees; say under “Fixed values” whether they are "
        "already taken out"
    ),
    "wrongly_charged": phrase("{fee} is {finding}: correct or accept it under Findings, or reverse that charge"),
}
#: By the code of a problem's cause, for a remedy that has none.
_REMEDIES = {
    "repeated_column": phrase("leave one of them out below, or choose another field for it"),
    "unknown_type": phrase("mend it or, in a table, say below what this word means"),
    "unknown_fee": phrase("mend it or, in a table, say below what this word means"),
}
#: For the rarer messages: the control that does what a flag or a command does.
CONTROLS = {
    "--ignore '*'": phrase("Leave out all that are not understood"),
    "--ignore": phrase("Leave it out"),
    "--map": phrase("Columns"),
    "--columns": phrase("Columns"),
    "--set": phrase("Fixed values"),
    "--decimal": phrase("Decimal mark"),
    "--date-order": phrase("Order of dates"),
    "--scale": phrase("The sums are in"),
    "--encoding": phrase("Encoding"),
    "--separator": phrase("Between the cells"),
    "--sheet": phrase("Sheet of the workbook"),
    "--section": phrase("Section"),
    "--skip": phrase("Skip rows that say"),
    "--currency": phrase("Only the rates of"),
    "--shift-days": phrase("Move each date by, days"),
    "--decree-days": phrase("A calendar's days off by decree"),
    "--month-end": phrase("Date each row at its month's end"),
    "--signed": phrase("Money going out bears a minus"),
    "--bank-debits": phrase("The charges are the bank's debits"),
    "--profile": phrase("Profile"),
    "`feeledger screen`": phrase("Close a period"),
}
_FLAG = re.compile(rf"(?<![\w\"-])({'|'.join(map(re.escape, CONTROLS))})(?![\w-])(?: (\w+)=)?")
_READ_AS = re.compile(rf"(?<= → )(?:{'|'.join(EVENT_FIELDS)})\b")


def on_a_page(language: Language, text: object) -> str:
    """A message in words: a flag that is left in it becomes its control, and a column's field gets its name."""

    def control(found: re.Match[str]) -> str:
        name = language.words("“{title}”", title=CONTROLS[found[1]])
        return f"{name}, {language.name(found[2], 'field')} = " if found[2] else name

    return _FLAG.sub(control, _READ_AS.sub(lambda found: language.name(found[0], "field"), language.say(text)))


def worded(language: Language, problems: Iterable[Problem]) -> list[tuple[str, str, str]]:
    """Each problem's place, cause and remedy."""
    say = partial(on_a_page, language)
    return [
        (
            ", ".join(filter(None, map(say, (place_in_words(problem.place), problem.field)))),
            ("" if problem.value is None else f"{excerpt(problem.value)} ") + say(problem.cause),
            say(_REMEDIES.get(problem.code or "", problem.remedy)),
        )
        for problem in problems
    ]
